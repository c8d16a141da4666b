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
