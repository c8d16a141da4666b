//! The cluster's secret, which is kept in a file that only its owner can read.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use hmac::{Hmac, KeyInit, Mac};
use labtest_course::course::decode;
use sha2::Sha256;

use crate::disk;

/// The file's name in the data folder.
pub const FILE: &str = "secret";
const MIN_LENGTH: usize = 16;
const MAX_LENGTH: usize = 256;

/// Shows that its maker knows the secret, without giving the secret away.
pub type Proof = [u8; 32];

/// What peers and clients must know. It has no `Debug`, so that no log can hold it.
#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    /// A secret with this text.
    pub fn new(text: &str) -> Secret {
        Secret(text.to_owned())
    }

    /// Reads the secret in `folder`. If there is none, it makes one.
    pub fn load_or_create(folder: &Path) -> Result<Secret> {
        let path = folder.join(FILE);
        if !path.exists() {
            create(folder).with_context(|| format!("cannot create {}", path.display()))?;
        }
        let shown = path.display();
        let bytes = fs::read(&path).with_context(|| format!("cannot read {shown}"))?;
        #[cfg(unix)]
        ensure!(
            std::os::unix::fs::MetadataExt::mode(&fs::metadata(&path)?) & 0o077 == 0,
            "other users can read or change {shown}; run `chmod 600` on it"
        );
        let text = decode(&bytes).with_context(|| shown.to_string())?;
        let text = text.trim();
        ensure!(
            (MIN_LENGTH..=MAX_LENGTH).contains(&text.len()) && !text.contains('\n'),
            "{shown} must hold one line of {MIN_LENGTH} to {MAX_LENGTH} characters; \
             delete it to get a new secret"
        );
        Ok(Secret::new(text))
    }

    /// The text, for `AUTH`.
    pub(crate) fn reveal(&self) -> &str {
        &self.0
    }

    /// Whether `offered` is the secret. The time that this takes says nothing of how close it is.
    pub(crate) fn matches(&self, offered: &[u8]) -> bool {
        self.verify(&[offered], &self.prove(&[self.0.as_bytes()]))
    }

    /// The HMAC-SHA256 of the parts of a message.
    pub(crate) fn prove(&self, message: &[&[u8]]) -> Proof {
        self.mac(message).finalize().into_bytes().into()
    }

    /// Checks a proof, in constant time.
    pub(crate) fn verify(&self, message: &[&[u8]], proof: &Proof) -> bool {
        self.mac(message).verify_slice(proof).is_ok()
    }

    fn mac(&self, message: &[&[u8]]) -> Hmac<Sha256> {
        let mut mac = Hmac::new_from_slice(self.0.as_bytes()).expect("HMAC takes any key");
        for part in message {
            Mac::update(&mut mac, part);
        }
        mac
    }
}

/// Servers that start together all try this. One wins, and none sees half a file.
fn create(folder: &Path) -> Result<()> {
    let lock = disk::open_private(&folder.join(".secret.lock"))?;
    lock.lock()?;
    if !folder.join(FILE).exists() {
        let draft = folder.join(".secret.new");
        let mut file = disk::open_private(&draft)?;
        file.set_len(0)?;
        writeln!(file, "{}", random_hex::<16>())?;
        file.sync_all()?;
        fs::rename(draft, folder.join(FILE))?;
        disk::sync_folder(folder)?;
    }
    Ok(())
}

/// Bytes from the operating system's generator.
pub(crate) fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the operating system gives random numbers");
    bytes
}

/// `N` random bytes as text.
pub(crate) fn random_hex<const N: usize>() -> String {
    random::<N>().map(|byte| format!("{byte:02x}")).concat()
}
