//! Fingerprints of files and settings.

use sha2::{Digest as _, Sha256};

/// The SHA-256 of a list of byte strings. Where one ends and the next begins is part of it.
pub fn bytes<T: AsRef<[u8]>>(parts: impl IntoIterator<Item = T>) -> [u8; 32] {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.as_ref().len() as u64).to_le_bytes());
        hasher.update(part);
    }
    hasher.finalize().into()
}

/// The first half of [`bytes`], in hexadecimal.
pub fn hex<T: AsRef<[u8]>>(parts: impl IntoIterator<Item = T>) -> String {
    bytes(parts)[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// 128 bits from the operating system's generator, in hexadecimal.
pub fn random() -> anyhow::Result<String> {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed).map_err(|error| anyhow::anyhow!("no random numbers: {error}"))?;
    Ok(hex([seed]))
}
