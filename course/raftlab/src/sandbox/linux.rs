//! Landlock, seccomp and a change of user. The process has one thread, so what these calls do to
//! the calling thread, they do to all of it.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use landlock::{
    ABI, Access, AccessFs, AccessNet, Ruleset, RulesetAttr, RulesetCreatedAttr, RulesetStatus,
    Scope, make_bitflags, path_beneath_rules,
};
use rustix::process::{Gid, Signal, Uid};
use rustix::thread::{self, CapabilitySet, CapabilitySets};
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};

use super::Policy;

/// The newest Landlock that this was tested with. An older kernel enforces the part that it knows,
/// and the seccomp filter covers the rest.
const LANDLOCK: ABI = ABI::V6;

/// `fchmodat2`, `setxattrat` and `removexattrat`, which have these numbers on every architecture.
const NEWER_CALLS: [i64; 3] = [452, 463, 466];

/// Calls that reach the network, other processes, or the metadata of files that cannot be opened.
const DENIED: &[i64] = &[
    libc::SYS_socket,
    libc::SYS_connect,
    libc::SYS_bind,
    libc::SYS_sendto,
    libc::SYS_sendmsg,
    libc::SYS_sendmmsg,
    libc::SYS_io_uring_setup,
    libc::SYS_kill,
    libc::SYS_ptrace,
    libc::SYS_process_vm_readv,
    libc::SYS_process_vm_writev,
    libc::SYS_pidfd_getfd,
    libc::SYS_pidfd_send_signal,
    libc::SYS_setsid,
    libc::SYS_setpgid,
    libc::SYS_unshare,
    libc::SYS_open_by_handle_at,
    libc::SYS_keyctl,
    libc::SYS_shmget,
    libc::SYS_truncate,
    libc::SYS_fchownat,
    libc::SYS_fchown,
    libc::SYS_setxattr,
    libc::SYS_lsetxattr,
    libc::SYS_removexattr,
    libc::SYS_lremovexattr,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_chown,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_lchown,
];

/// Calls that only the compiler and the linker need.
const DENIED_TO_TESTS: &[i64] = &[
    libc::SYS_fchmod,
    libc::SYS_fchmodat,
    libc::SYS_utimensat,
    libc::SYS_flock,
    libc::SYS_memfd_create,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_chmod,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_fork,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_vfork,
];

pub fn confine(policy: &Policy) -> Result<()> {
    // If the machine does run out of memory, this process should be the one to go. Not every
    // container allows the request, and nothing depends on it.
    let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
    if let Some(id) = policy.sandbox.user {
        thread::set_thread_groups(&[])
            .and_then(|()| thread::set_thread_gid(Gid::from_raw(id)))
            .and_then(|()| thread::set_thread_uid(Uid::from_raw(id)))
            .with_context(|| format!("cannot become user {id}; --run-as needs root"))?;
    }
    // A change of user cancels this, so it comes after.
    rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?;
    for outcome in [drop_capabilities(), restrict_files(policy), restrict_calls(policy)] {
        if !policy.sandbox.best_effort {
            outcome?;
        }
    }
    Ok(())
}

/// Root keeps only the right to read what Landlock allows, such as another user's toolchain.
fn drop_capabilities() -> Result<()> {
    let kept = thread::capabilities(None)?.permitted & CapabilitySet::DAC_READ_SEARCH;
    thread::set_no_new_privs(true)?;
    let sets =
        CapabilitySets { effective: kept, permitted: kept, inheritable: CapabilitySet::empty() };
    thread::set_capabilities(None, sets).context("cannot drop capabilities")
}

fn restrict_files(policy: &Policy) -> Result<()> {
    let write = make_bitflags!(AccessFs::{
        ReadFile | ReadDir | WriteFile | Truncate | MakeReg | MakeDir | RemoveFile | RemoveDir | Refer
    });
    let device = make_bitflags!(AccessFs::{ReadFile | WriteFile | Truncate});
    let status = Ruleset::default()
        .handle_access(AccessFs::from_all(LANDLOCK))?
        .handle_access(AccessNet::from_all(LANDLOCK))?
        .scope(Scope::from_all(LANDLOCK))?
        .create()?
        .add_rules(path_beneath_rules(&policy.read, AccessFs::from_read(LANDLOCK)))?
        .add_rules(path_beneath_rules(&policy.write, write))?
        .add_rules(path_beneath_rules(["/dev/null"], device))?
        .add_rules(path_beneath_rules(["/dev/urandom"], AccessFs::ReadFile))?
        .restrict_self()?;
    ensure!(status.ruleset != RulesetStatus::NotEnforced, "the kernel does not offer Landlock");
    Ok(())
}

fn restrict_calls(policy: &Policy) -> Result<()> {
    let always = |calls: &[i64]| calls.iter().map(|&call| (call, Vec::new())).collect::<Vec<_>>();
    let when = |argument, mask: i32, value: i32| -> Result<_> {
        let masked = SeccompCmpOp::MaskedEq(mask as u64);
        let test = SeccompCondition::new(argument, SeccompCmpArgLen::Dword, masked, value as u64)?;
        Ok(vec![SeccompRule::new(vec![test])?])
    };
    // Before Linux 6.2, Landlock let a file that is opened for reading be truncated.
    let truncates = |argument| when(argument, libc::O_ACCMODE | libc::O_TRUNC, libc::O_TRUNC);

    let mut denied = BTreeMap::from_iter(always(DENIED));
    denied.insert(libc::SYS_openat, truncates(2)?);
    #[cfg(target_arch = "x86_64")]
    denied.insert(libc::SYS_open, truncates(1)?);
    if !policy.may_spawn {
        denied.extend(always(DENIED_TO_TESTS));
        denied.insert(libc::SYS_clone, when(0, libc::CLONE_THREAD, 0)?);
    }
    // A filter cannot see the flags of clone3 or openat2. Told that a call does not exist, the C
    // library falls back on the older one.
    let mut unknown = BTreeMap::from_iter(always(&NEWER_CALLS));
    unknown.extend(always(&[libc::SYS_clone3, libc::SYS_openat2]));

    for (rules, error) in [(denied, libc::EPERM), (unknown, libc::ENOSYS)] {
        let architecture = std::env::consts::ARCH.try_into()?;
        let refuse = SeccompAction::Errno(error as u32);
        let filter = SeccompFilter::new(rules, SeccompAction::Allow, refuse, architecture)?;
        seccompiler::apply_filter(&BpfProgram::try_from(filter)?)
            .context("the kernel does not offer seccomp filters")?;
    }
    Ok(())
}
