"""Values that boards in the field depend on, stated a second time."""

from vitalio_link import client_payloads as client
from vitalio_link import frame, naming
from vitalio_link import terminal_payloads as terminal


def test_sizes_and_limits():
    assert frame.MAX_FRAME_BYTES == 65536
    assert (terminal.MAX_LOOPS, terminal.SEED_BYTES, terminal.BOOT_ID_BYTES) == (16, 16, 8)
    assert terminal.STALL_MS == 80


def test_states():
    assert (terminal.UNTESTED, terminal.SILENT, terminal.HEARD) == (0, 1, 2)
    assert (client.DROPPED, client.LATCHED, client.PICKED) == (0x00, 0x03, 0x5A)
    assert client.PROVED_DROPPED == 0xA5


def test_the_heap_field_has_a_count_then_a_flag_then_a_bit_for_each_path():
    assert (terminal.MOST_HEAP_KB, terminal.UNREADABLE) == (0x1FFF, 0x2000)
    assert terminal.HEAP_BITS == 14


def test_labels_of_keys():
    assert naming.frame_label(b"site", b"from", b"to--") == b"vitalio/1/frame/sitefromto--"
    assert naming.loop_label(b"site", b"from") == b"vitalio/1/loop/sitefrom"
