/*
 * The two-stage output, with one arbitrary board.
 *
 * Either board is the faulty one, and moves its relay as it likes: that covers a welded relay too.
 * The other holds its relay on a lease. The enemy and the response terminal together may show
 * the verifier any number that has ever passed a contact, at any time, and may call any loop
 * silent. So no silence is evidence here, and only the numbers are. The verifier may fall back to
 * the released stage at any moment: that covers a latch, a timeout and a restart.
 *
 * The demand is a standing one, or a single one that ends at the first drop. The client learns of
 * a drop late or never, and goes on asking, in this session or the next.
 *
 * Tokens and numbers are known by their age, so the model is finite although time has no end.
 * Of each kind the enemy needs only the youngest, which is worth at least as much as any other.
 *
 * variant ONE_RELAY: the output relay is fed by A alone
 * variant AGE_FROM_ARRIVAL: a lease counts from its arrival, and not from its token
 * variant LEASE_NEVER_ENDS: the sound board keeps a lease until it is withdrawn
 * variant A_WITHOUT_PROOF: A is leased without proof that A and B are released
 * variant B_WITHOUT_PROOF: B is leased without proof of A
 * variant EARLIER_PROOF: a number that was issued before the stage began is proof
 * variant OLD_NUMBERS: numbers never grow stale
 * variant ONE_NUMBER: all loops carry the same number
 * variant SHARED_LOOP_KEY: the response terminal has the key that makes numbers
 * variant CLIENT_ENDS_DEMAND: the verifier leaves it to the client to end a single demand
 * variant ENDS_ONLY_IF_PROVED: a single demand ends only at a drop that follows a proved pick
 * variant ENDS_ONLY_AFTER_B: a single demand outlasts the end of a lease that A alone had
 * variant NO_TICKET: the verifier takes a repeated single demand for a new one
 * variant SENT_IN_NEXT_SESSION: the client repeats a single demand in a new session
 * witness ASKED_ANEW: a single demand that is asked anew after a drop leases B again
 * witness PICKS_WITH_FAULTY_A: the output is picked and proved, with A the faulty board
 * witness PICKS_WITH_FAULTY_B: the output is picked and proved, with B the faulty board
 */

#define TIMEOUT 3
#define STALE TIMEOUT
#define NEVER (TIMEOUT + 1)
#define OLDER(age) ((age) < STALE -> (age) + 1 : (age))
#define A 0
#define B 1

/* Each stage waits for the loop of the same number: released, stage and feedback. */
#define RELEASED 0
#define FIRST 1
#define SECOND 2

bit faulty;
bit relay[2];
byte left;                /* ticks that the sound board's lease still has */
byte grant = NEVER;       /* age of the token in the youngest lease sent to the sound board */
byte passed[3] = NEVER;   /* for each loop, age of the youngest number that has got through */

bit once;                 /* whether the demand is a single one */
bit asking;               /* the client repeats its single demand */
bit ticket_is_known;      /* the verifier has seen that demand in this session */
bit demanded;
byte stage = RELEASED, stage_age;
byte believed;            /* ticks for which the verifier will still say picked */

/* Known only to the checker. */
byte since_demand = STALE, since_a = STALE, since_output = STALE;
bit was_released_in_stage = 1;
bit has_dropped;          /* a lease has ended since the verifier first took this single demand */
bit was_sent;
#ifdef ASKED_ANEW
bit has_ever_dropped;
#endif

hidden byte i, a_follows_release, b_follows_a, output_has_a_demand, belief_is_true;
hidden byte no_second_pick, goal_is_unreached;

#ifdef ONE_RELAY
#define OUTPUT relay[A]
#else
#define OUTPUT (relay[A] && relay[B])
#endif
#define CONDUCTS(loop) \
    (loop == RELEASED && !relay[A] && !relay[B] || loop == FIRST && relay[A] || loop == SECOND && OUTPUT)

#ifdef OLD_NUMBERS
#define IS_FRESH(loop) (passed[loop] != NEVER)
#else
#define IS_FRESH(loop) (passed[loop] < TIMEOUT)
#endif

#if defined(EARLIER_PROOF) || defined(OLD_NUMBERS)
#define IS_PROVED(loop) IS_FRESH(loop)
#else
#define IS_PROVED(loop) (IS_FRESH(loop) && passed[loop] < stage_age)
#endif

#ifdef A_WITHOUT_PROOF
#define MAY_LEASE_A true
#else
#define MAY_LEASE_A IS_PROVED(RELEASED)
#endif

#ifdef B_WITHOUT_PROOF
#define MAY_LEASE_B true
#define MAY_KEEP_B true
#else
#define MAY_LEASE_B IS_PROVED(FIRST)
#define MAY_KEEP_B IS_FRESH(FIRST)
#endif

#if defined(CLIENT_ENDS_DEMAND)
#define ENDS_DEMAND false
#elif defined(ENDS_ONLY_IF_PROVED)
#define ENDS_DEMAND believed
#elif defined(ENDS_ONLY_AFTER_B)
#define ENDS_DEMAND (stage == SECOND)
#else
#define ENDS_DEMAND true
#endif

inline enter(next) {
    if
    :: once && next < stage && demanded ->
        has_dropped = 1;
#ifdef ASKED_ANEW
        has_ever_dropped = 1;
#endif
        demanded = !ENDS_DEMAND
    :: else
    fi;
    stage = next;
    stage_age = 0;
    believed = 0;
    was_released_in_stage = 0
}

inline send(loop) {
    CONDUCTS(loop);
#ifdef ONE_NUMBER
    passed[RELEASED] = 0; passed[FIRST] = 0; passed[SECOND] = 0
#else
    passed[loop] = 0
#endif
}

inline tick() {
    grant = OLDER(grant);
    for (i : 0 .. 2) { passed[i] = OLDER(passed[i]) }
    stage_age = OLDER(stage_age);
    since_demand = OLDER(since_demand);
    since_a = OLDER(since_a);
    since_output = OLDER(since_output);
    believed = (believed -> believed - 1 : 0);
#ifndef LEASE_NEVER_ENDS
    left = (left -> left - 1 : 0)
#endif
}

/* What follows at once from any step: the sound board's relay, and the verifier's review. */
inline react() {
    relay[1 - faulty] = left > 0;
    if
    :: stage == SECOND && demanded && !MAY_KEEP_B -> enter(FIRST)
    :: else
    fi;
    if
    :: stage != RELEASED && !demanded -> enter(RELEASED)
    :: else
    fi
}

inline check() {
    since_demand = (demanded -> 0 : since_demand);
    since_a = (relay[A] -> 0 : since_a);
    since_output = (OUTPUT -> 0 : since_output);
    was_released_in_stage = stage == RELEASED && (was_released_in_stage || CONDUCTS(RELEASED));

    output_has_a_demand = !OUTPUT || since_demand < TIMEOUT;
    assert(output_has_a_demand);
    b_follows_a = stage != SECOND || since_a < TIMEOUT;
    assert(b_follows_a);
    belief_is_true = !believed || since_output < TIMEOUT;
    assert(belief_is_true);
    no_second_pick = !(has_dropped && stage != RELEASED);
    assert(no_second_pick);
#if defined(ASKED_ANEW)
    goal_is_unreached = !(has_ever_dropped && stage == SECOND);
    assert(goal_is_unreached)
#elif defined(PICKS_WITH_FAULTY_A)
    goal_is_unreached = !(believed && OUTPUT && faulty == A);
    assert(goal_is_unreached)
#elif defined(PICKS_WITH_FAULTY_B)
    goal_is_unreached = !(believed && OUTPUT && faulty == B);
    assert(goal_is_unreached)
#endif
}

active proctype output() {
    if :: faulty = A :: faulty = B fi;
    if :: once = 0 :: once = 1 fi;
    do
    :: atomic {
        if
        :: d_step { tick() }
        :: !once -> demanded = !demanded
        :: relay[faulty] = !relay[faulty]

        /* A single demand is asked anew, arrives, is withdrawn, or loses its session. */
        :: once -> asking = 1; ticket_is_known = 0; was_sent = 0; has_dropped = 0; demanded = 0
#ifdef NO_TICKET
        :: asking -> demanded = 1; was_sent = 1
#else
        :: asking && !ticket_is_known -> demanded = 1; ticket_is_known = 1; was_sent = 1
#endif
        :: asking -> asking = 0; demanded = 0
        :: once ->
            has_dropped = has_dropped || stage != RELEASED;
#ifndef SENT_IN_NEXT_SESSION
            asking = asking && !was_sent;
#endif
            ticket_is_known = 0;
            demanded = 0

        /* The sound board takes a lease that the enemy delivers, or is told to let go. */
#ifdef AGE_FROM_ARRIVAL
        :: grant < TIMEOUT -> left = TIMEOUT
#else
        :: grant < TIMEOUT -> left = TIMEOUT - grant
#endif
        :: left = 0

        :: send(RELEASED)
        :: send(FIRST)
        :: send(SECOND)
#ifdef SHARED_LOOP_KEY
        :: faulty == B -> passed[RELEASED] = 0; passed[FIRST] = 0; passed[SECOND] = 0
#endif

        /* The verifier. */
        :: stage == SECOND || stage == FIRST && faulty == B -> grant = 0
        :: stage == RELEASED && demanded && MAY_LEASE_A ->
            a_follows_release = was_released_in_stage;
            assert(a_follows_release);
            enter(FIRST)
        :: stage == FIRST && MAY_LEASE_B -> enter(SECOND)
        :: stage == SECOND && IS_PROVED(FIRST) && IS_PROVED(SECOND) ->
            believed = TIMEOUT - passed[SECOND]
        :: stage == SECOND -> enter(FIRST)
        :: enter(RELEASED)
        fi;
        d_step { react(); check() }
    }
    od
}
