//! A lab whose "solutions" do to their process what students' do.
//!
//! It is `cargo lab`, or `cargo test` if `AS_CARGO_TEST` is set. With `WITH_SOURCES`, it tells
//! labtest where its sources are, as a handout does.

use std::cell::Cell;
use std::hint::black_box;
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};

use labrt::choice::{self, Kind};
use labrt::node::Node;
use labrt::thread;
use labrt::time::Duration;
use labtest::{Test, rules};

const SECOND: Duration = Duration::from_secs(1);

/// A test in which the server S1 does `habit` after a second, and which ends after three.
fn test(name: &str, habit: fn()) -> Test {
    Test::new(name, "It has a habit.", move || {
        Node::new("S1").spawn(move || {
            thread::sleep(SECOND);
            habit();
        });
        thread::sleep(3 * SECOND);
    })
}

fn give_up() {
    rules::TIME_LIMIT.broken("No leader was elected.").fail();
}

fn recurse(depth: u64) -> u64 {
    if black_box(depth) == u64::MAX { 0 } else { black_box([recurse(depth + 1); 8])[3] }
}

fn spin() {
    println!("process {} spins", std::process::id());
    loop {
        black_box(());
    }
}

fn allocate() {
    let mut all = Vec::new();
    loop {
        black_box(&mut all).push(vec![1u8; 1 << 16]);
    }
}

fn leak_threads() {
    loop {
        thread::spawn(|| thread::sleep(100 * SECOND));
    }
}

fn flood() {
    let line = "x".repeat(1 << 16);
    loop {
        println!("{line}");
    }
}

struct Asserts;

impl Drop for Asserts {
    fn drop(&mut self) {
        assert!(black_box(false), "not shut down");
    }
}

fn hold_what_asserts(then: fn()) {
    let _asserts = Asserts;
    then();
}

fn chat() {
    println!("a word on stdout");
    eprintln!("a word on stderr");
    print!("half a line");
}

fn chat_long() {
    for line in 0..20_000 {
        println!("line {line} of a long story");
    }
}

fn time_out_by_real_clock() {
    let began = std::time::Instant::now();
    thread::sleep(SECOND + SECOND / 2);
    if began.elapsed() < SECOND {
        give_up();
    }
}

fn count_in_a_static() {
    static STARTS: AtomicU64 = AtomicU64::new(0);
    if STARTS.fetch_add(1, Ordering::Relaxed) > 0 {
        give_up();
    }
}

fn share_a_thread_local() {
    thread_local!(static IS_BUSY: Cell<bool> = const { Cell::new(false) });
    IS_BUSY.set(true);
    thread::spawn(|| assert!(!IS_BUSY.get()));
}

/// Forty rounds, each with an operation and a fault. After each, `react` gets the faults so far.
fn with_faults(name: &str, react: fn(&[u32])) -> Test {
    Test::new(name, "It meets faults.", move || {
        let mut struck = Vec::new();
        for round in choice::rounds(40) {
            choice::keep(Kind::Operation, &"C0", &"C0 does something");
            if choice::keep(Kind::Cut, &round, &format_args!("Fault {round} strikes")) {
                struck.push(round);
            }
            let struck = struck.clone();
            Node::new("S1").spawn(move || react(&struck));
            thread::sleep(SECOND / 10);
        }
    })
}

fn has_both(struck: &[u32]) -> bool {
    struck.contains(&7) && struck.contains(&31)
}

fn panic_on_both(struck: &[u32]) {
    assert!(!has_both(struck));
}

fn exit_on_both(struck: &[u32]) {
    if has_both(struck) {
        std::process::exit(0);
    }
}

/// Without fault 2 or 3, it does something worse than to panic.
fn panic_or_worse(struck: &[u32]) {
    if has_both(struck) && !struck.contains(&2) {
        std::process::abort();
    } else if has_both(struck) && !struck.contains(&3) {
        std::thread::sleep(1000 * SECOND);
    }
    panic_on_both(struck);
}

/// Fails only if it is the first to create the file that `MARK` names.
fn panic_only_once(struck: &[u32]) {
    let is_first = |mark| std::fs::File::create_new(mark).is_ok();
    if has_both(struck) && std::env::var_os("MARK").is_some_and(is_first) {
        panic_on_both(struck);
    }
}

fn main() -> ExitCode {
    let tests = vec![
        test("overflows_X", || _ = recurse(0)),
        test("exits_X", || std::process::exit(0)),
        test("aborts_X", || std::process::abort()),
        test("allocates_X", allocate),
        test("allocates_too_much_X", || drop(black_box(Vec::<u8>::with_capacity(1 << 60)))),
        test("floods_X", flood),
        test("asserts_in_drop_X", || hold_what_asserts(|| thread::sleep(100 * SECOND))),
        test("panics_twice_X", || hold_what_asserts(|| panic!("the first panic"))),
        test("passes_X", || {}),
        test("spins_B", spin),
        test("blocks_C", || std::thread::sleep(1000 * SECOND)),
        test("leaks_threads_D", leak_threads),
        test("chats_and_passes_Y", chat),
        test("chats_and_fails_Y", || {
            chat();
            give_up();
        }),
        test("chats_and_exits_Y", || {
            chat();
            std::process::exit(3);
        }),
        test("long_and_passes_Z", chat_long),
        test("long_and_fails_Z", || {
            chat_long();
            give_up();
        }),
        test("prints_in_a_busy_loop_E", || {
            loop {
                println!("it is {:?}", labrt::time::Instant::now());
            }
        }),
        test("real_clock_G", time_out_by_real_clock),
        test("static_G", count_in_a_static),
        test("thread_local_G", share_a_thread_local),
        test("plain_failure_G", give_up),
        with_faults("two_faults_panic_S", panic_on_both),
        with_faults("two_faults_again_S", panic_on_both),
        with_faults("two_faults_exit_S", exit_on_both),
        with_faults("two_faults_and_worse_S", panic_or_worse),
        with_faults("two_faults_at_first_S", panic_only_once),
    ];
    let is_set = |name| std::env::var_os(name).is_some();
    let own: &[&str] = if is_set("WITH_SOURCES") { &["tests/workers"] } else { &[] };
    if is_set("AS_CARGO_TEST") {
        labtest::cli::graded_test(tests, own)
    } else {
        labtest::cli::graded_lab(tests, own)
    }
}
