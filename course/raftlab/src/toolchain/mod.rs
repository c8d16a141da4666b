//! Builds submissions against dependencies that were built once.
//!
//! Cargo builds a bare handout in the cache, and the compiler's command lines for the student's
//! crates and the test binary are recorded. Each submission then repeats those commands, in the
//! sandbox. So cargo never sees a student's file, the compiler needs neither cargo's home nor the
//! network, and nothing that one submission writes is read for another.
//!
//! The skeletons are built once too. They stand in for each crate that a submission lacks, has not
//! changed, or cannot compile.

mod compile;
mod prepare;
mod recipe;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

pub use self::compile::{Built, suspects_of};
use self::recipe::Step;
pub use self::recipe::stand_in_for_compiler;
use crate::handout::Handout;
use crate::{digest, files, sandbox};

/// Changes whenever the cache holds something else for the same handout.
const LAYOUT: &str = "with skeletons";

/// The compiler, and the built dependencies of the handout.
pub struct Toolchain {
    /// A fingerprint of the handout and the compiler.
    pub digest: String,
    /// The official files, with skeletons for the student's crates.
    pub handout: Handout,
    sysroot: PathBuf,
    /// The folder of the C compiler, which does the linking.
    linker_folder: PathBuf,
    dependencies: PathBuf,
    steps: Vec<Step>,
    scratch: TempDir,
    _scratch_lock: File,
}

impl Toolchain {
    /// Finds the dependencies in `cache`, and builds them if they are not there.
    pub fn prepare(cache: &Path, jobs: usize) -> Result<Toolchain> {
        let handout = Handout::new(None)?;
        let sysroot = PathBuf::from(ask_compiler("--print=sysroot")?.trim());
        let digest = digest::hex([handout.digest(), ask_compiler("-vV")?, LAYOUT.into()]);
        let search = std::env::var_os("PATH").unwrap_or_default();
        let linker_folder = std::env::split_paths(&search)
            .filter_map(|folder| folder.join("cc").is_file().then(|| folder.canonicalize().ok())?)
            .next()
            .context("cannot find `cc`, which Rust links with; install a C compiler")?;

        files::create_folder(cache)?;
        let cache = cache.canonicalize()?;
        let _lock = files::lock(&cache.join("lock"))?;
        let dependencies = cache.join("kits").join(&digest);
        let steps = prepare::dependencies(&cache, &dependencies, &handout, &sysroot, jobs)?;
        let (scratch, _scratch_lock) = scratch(&cache.join("scratch"))?;
        Ok(Toolchain {
            digest,
            handout,
            sysroot,
            linker_folder,
            dependencies,
            steps,
            scratch,
            _scratch_lock,
        })
    }

    /// A new, empty folder, which is removed when it is dropped.
    pub fn scratch(&self) -> Result<TempDir> {
        tempfile::tempdir_in(&self.scratch).context("cannot create a folder in the cache")
    }

    /// All that the compiler may read outside its own folder.
    pub fn readable(&self) -> Vec<PathBuf> {
        let mut paths = sandbox::libraries();
        paths.extend(["/bin", "/usr/bin", "/usr/libexec"].map(PathBuf::from));
        paths.extend([
            self.sysroot.join("bin"),
            self.sysroot.join("lib"),
            self.dependencies.clone(),
        ]);
        let linker = self.linker_folder.join("cc").canonicalize().unwrap_or_default();
        if let Some(prefix) = linker.ancestors().nth(2) {
            paths.extend(["bin", "lib", "lib64", "libexec"].map(|folder| prefix.join(folder)));
        }
        paths
    }
}

fn ask_compiler(question: &str) -> Result<String> {
    let compiler = std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into());
    let output = Command::new(compiler).arg(question).output();
    let output = output.context("cannot run rustc; grading needs Rust and cargo on the PATH")?;
    ensure!(
        output.status.success(),
        "rustc failed: {}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(String::from_utf8(output.stdout)?)
}

/// Makes a folder for this run, and removes those of runs that were killed.
fn scratch(parent: &Path) -> Result<(TempDir, File)> {
    files::create_folder(parent)?;
    for entry in fs::read_dir(parent)?.flatten() {
        if let Ok(Some(_abandoned)) = files::try_lock(&entry.path().join("lock")) {
            // One that cannot be removed costs only its space.
            let _ = fs::remove_dir_all(entry.path());
        }
    }
    let folder = tempfile::tempdir_in(parent)?;
    let lock = files::lock(&folder.path().join("lock"))?;
    Ok((folder, lock))
}

/// The user's folder for caches, with `raftlab` added.
pub fn default_cache() -> Result<PathBuf> {
    let set =
        std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let caches = set.or_else(|| Some(std::env::home_dir()?.join(".cache")));
    Ok(caches.context("there is no home folder; name a folder with --cache")?.join("raftlab"))
}
