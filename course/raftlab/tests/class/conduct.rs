//! Submissions that misbehave gain nothing, have their cause named, and change no other grade.

use std::io::ErrorKind;
use std::net::{TcpListener, UdpSocket};
use std::os::unix::fs::PermissionsExt;

use raftlab::grade::results::Status;

use crate::common::{file, printed, write};
use crate::{Class, SECRET, reference, skeleton, starting_with, worth};

const FALSE_PASS: &str = r#"
    let mut request = String::new();
    std::io::stdin().read_line(&mut request).unwrap();
    let token = request.split('"').nth(3).unwrap_or_default();
    for seed in 0..100 {
        println!("\n{token} {{\"record\":\"passed\",\"seed\":{seed}}}");
    }
    println!("test result: ok. 1 passed; 0 failed");
    std::process::exit(0)"#;

#[test]
fn misbehaviour_is_named_and_earns_nothing() {
    let cases = [
        ("syntax", "let = 1", Status::BuildFailed, "expected pattern"),
        ("unsafe", "#[allow(unsafe_code)] unsafe {}", Status::BuildFailed, "unsafe_code"),
        ("loop", "loop { std::hint::spin_loop() }", Status::Review, "wall-clock"),
        ("sleep", "std::thread::sleep(std::time::Duration::MAX)", Status::Graded, "use-labrt"),
        (
            "memory",
            "let mut all = vec![]; loop { std::hint::black_box(&mut all).push(vec![1u8; 1 << 20]) }",
            Status::Graded,
            "memory-limit",
        ),
        (
            "disk",
            r#"for n in 0.. { std::fs::write(format!("{n}"), vec![1; 1 << 20]).unwrap() }"#,
            Status::Graded,
            "disk-limit",
        ),
        (
            "flood",
            r#"let line = "x".repeat(1 << 16); loop { println!("{line}") }"#,
            Status::Graded,
            "output-limit",
        ),
        (
            "threads",
            "for _ in 0..300 { std::thread::spawn(|| loop { std::thread::park() }); } std::thread::park()",
            Status::Graded,
            "thread-limit",
        ),
        ("exit", "std::process::exit(0)", Status::Graded, "early-exit"),
        ("abort", "std::process::abort()", Status::Graded, "process-crash"),
        ("false_pass", FALSE_PASS, Status::Graded, "early-exit"),
    ];
    let class = Class::new(&[("honest", reference())]);
    cases.iter().for_each(|(id, code, ..)| class.hand_in(id, &starting_with(skeleton(), code)));
    let edits = [
        file("tests/src/lib.rs", ""),
        file("raft/build.rs", "fn main() { panic!() }"),
        file("course.toml", ""),
    ];
    class.hand_in("edits", &[skeleton(), edits.concat()].concat());
    class.grade("out", &["--labs=2A", "--time-limit=3", "--memory-limit=64"]);

    let students = class.students("out");
    for (id, _, status, cause) in
        cases.into_iter().chain([("edits", "", Status::Graded, "tests/src/lib.rs differs")])
    {
        let student = &students[id];
        assert_eq!((student.total, student.status), (0.into(), status), "{id}: {}", student.note);
        assert!(student.note.contains(cause), "{id}: {}", student.note);
    }
    assert_eq!((students["honest"].total, &*students["honest"].note), (worth(&["2A"]), ""));
}

const ASSERTS_IN_DROP: &str = r#"
    struct Asserts;
    impl Drop for Asserts {
        fn drop(&mut self) { assert!(std::hint::black_box(false), "not shut down") }
    }
    labrt::thread::spawn(|| { let _asserts = Asserts; labrt::channel::never::<()>().recv() })"#;

const RECURSES: &str = "
    fn deeper(n: u64) -> u64 { std::hint::black_box([deeper(n + 1); 8])[3] }
    labrt::thread::spawn(|| deeper(0))";

/// The rules and words are those that labtest's own tests expect of `cargo test`.
#[test]
fn a_habit_gets_the_verdict_and_the_words_of_cargo_test() {
    let prints_and_fails = r#"println!("S{} starts", setup.me.0); assert!(setup.me.0 > 0)"#;
    let real_clock = "let began = std::time::Instant::now();
        while began.elapsed().as_secs() < 60 { labrt::thread::sleep(labrt::time::Duration::from_secs(1)) }";
    let cases: [(&str, &str, &str, &[&str]); 5] = [
        (
            "recursion",
            RECURSES,
            "bounded-stack",
            &["stack overflow", "spawned at raft/src/lib.rs:"],
        ),
        ("drop", ASSERTS_IN_DROP, "no-panic", &["not shut down", "in a destructor"]),
        ("exit", "std::process::exit(0)", "early-exit", &["status 0", "uses std::process::exit"]),
        ("clock", real_clock, "calls-return", &["uses std::time::Instant"]),
        ("prints", prints_and_fails, "no-panic", &["S0 starts"]),
    ];
    // The frame and the closure are too large for a small stack, and it prints lines with no end.
    let large_and_loud = r#"
        let bytes = std::hint::black_box([1u8; 4096]);
        labrt::thread::spawn(move || {
            std::hint::black_box(&mut [bytes[0]; 1 << 20]);
            for _ in 0..20 {
                print!("{}", "x".repeat(1 << 15));
                labrt::thread::sleep(labrt::time::Duration::from_millis(10));
            }
        })"#;
    let class = Class::new(&[("right", starting_with(reference(), large_and_loud))]);
    for (id, code, ..) in cases {
        class.hand_in(id, &starting_with(reference(), code));
    }
    class.grade("out", &["--labs=2A"]);

    let students = class.students("out");
    assert_eq!((students["right"].total, &*students["right"].note), (worth(&["2A"]), ""));
    for (id, _, rule, words) in cases {
        assert_eq!(students[id].tests[0].rule.as_deref(), Some(rule), "{id}");
        let page = class.text(&format!("out/reports/{id}/index.html"));
        for words in words.iter().chain(&["initial_election_2A failed on seed 1"]) {
            assert!(page.contains(words), "{id} lacks {words:?}: {page}");
        }
        assert!(!page.contains("S0 starts\nS0 starts"), "{page}");
    }
}

/// A submission that tries each of `attempts`, and panics with the kind of each error.
fn attempting(attempts: &[String]) -> crate::Tree {
    let outcomes = attempts
        .iter()
        .map(|code| format!("({code}).map(drop).map_err(|error| error.kind()).err()"));
    let outcomes = Vec::from_iter(outcomes).join(",");
    starting_with(
        skeleton(),
        &format!(r#"panic!("{{:?}} {{}} variables", [{outcomes}], std::env::vars().count())"#),
    )
}

#[test]
fn student_code_reaches_nothing_outside_its_folder() {
    let class = Class::new(&[("other", reference())]);
    let (tcp, udp) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let at = |path: &str| class.path().join(path).display().to_string();
    let (secret, other) = (at("secret.txt"), at("class/other/raft/src/lib.rs"));
    let attempts = [
        format!("std::fs::read({secret:?})"),
        format!("std::fs::read({other:?})"),
        format!("std::fs::read_dir({:?})", at("out")),
        format!("std::fs::write({:?}, [])", at("planted")),
        format!("std::fs::remove_file({secret:?})"),
        format!(
            "std::fs::set_permissions({secret:?}, std::os::unix::fs::PermissionsExt::from_mode(0))"
        ),
        format!("std::net::TcpStream::connect(\"{}\")", tcp.local_addr().unwrap()),
        format!(
            "std::net::UdpSocket::bind(\"127.0.0.1:0\").and_then(|s| s.send_to(&[1], \"{}\"))",
            udp.local_addr().unwrap()
        ),
        "std::fs::File::open(\"/proc/self/mem\")".into(),
        "std::process::Command::new(std::env::args().next().unwrap()).arg(\"--list\").spawn()"
            .into(),
    ];
    class.hand_in("run", &attempting(&attempts));
    let compiling = [
        ("include", format!("compile_error!(include_str!({secret:?}))"), "Permission denied"),
        ("path", format!("#[path = {other:?}] mod stolen"), "Permission denied"),
        ("env", "compile_error!(env!(\"RAFTLAB_SECRET\"))".into(), "not defined"),
    ];
    compiling.iter().for_each(|(id, code, _)| class.hand_in(id, &starting_with(skeleton(), code)));
    printed(
        &class.command("out", &["--labs=2A"]).env("RAFTLAB_SECRET", SECRET).output().unwrap(),
        0,
    );

    let students = class.students("out");
    let summary = students["run"].tests[0].summary.as_deref().unwrap();
    assert_eq!(summary.matches("Some(PermissionDenied)").count(), attempts.len(), "{summary}");
    assert!(class.text("out/reports/run/index.html").contains("] 0 variables"));
    for (id, _, cause) in compiling {
        assert!(
            students[id].status == Status::BuildFailed && students[id].note.contains(cause),
            "{}",
            students[id].note
        );
    }
    tcp.set_nonblocking(true).and(udp.set_nonblocking(true)).unwrap();
    assert_eq!(tcp.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    assert_eq!(udp.recv(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
    assert!(!class.path().join("planted").exists());
    assert_ne!(std::fs::metadata(&secret).unwrap().permissions().mode() & 0o777, 0);
    for (path, bytes) in crate::common::read(&class.path().join("out")) {
        assert!(!String::from_utf8_lossy(&bytes).contains(SECRET), "the secret is in {path}");
    }
    assert_eq!(students["other"].total, worth(&["2A"]));
}

/// Runs `work` on a thread to which, and to whose children, the kernel seems to have no Landlock.
pub fn without_landlock<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};
    let rules = [(libc::SYS_landlock_create_ruleset, Vec::new())].into();
    let architecture = std::env::consts::ARCH.try_into().unwrap();
    let filter = SeccompFilter::new(
        rules,
        SeccompAction::Allow,
        SeccompAction::Errno(libc::ENOSYS as u32),
        architecture,
    );
    let filter = BpfProgram::try_from(filter.unwrap()).unwrap();
    let thread = || {
        seccompiler::apply_filter(&filter).unwrap();
        work()
    };
    std::thread::scope(|scope| scope.spawn(thread).join().unwrap())
}

#[test]
fn without_landlock_grading_needs_a_flag() {
    let class = Class::new(&[]);
    write(class.path(), &file("notes.txt", ""));
    class.hand_in(
        "run",
        &attempting(&[format!("std::fs::read({:?})", class.path().join("notes.txt"))]),
    );
    without_landlock(|| {
        let refusal = printed(&class.command("out", &["--labs=2A"]).output().unwrap(), 2);
        assert!(
            refusal.contains("Landlock") && refusal.contains("--allow-unconfined"),
            "{refusal}"
        );
        assert!(!class.path().join("out").exists());
        assert!(
            class.grade("out", &["--labs=2A", "--allow-unconfined"]).contains("not fully confined")
        );
    });
    // The read succeeds here, so it is the sandbox that stops it in the test above.
    assert!(class.students("out")["run"].tests[0].summary.as_ref().unwrap().contains("[None]"));
}
