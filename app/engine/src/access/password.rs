//! Passwords, which are kept as Argon2 hashes only.

use super::Accounts;
use crate::clock::Stopwatch;
use argon2::password_hash::phc::PasswordHash;
use argon2::{Algorithm, Argon2, Params, PasswordHasher, PasswordVerifier};
use std::time::Duration;

const LENGTHS: std::ops::RangeInclusive<usize> = 8..=256;
/// Every failure takes this long, which slows guessing and does not tell which names exist.
const PENALTY: Duration = Duration::from_secs(1);
/// A hash says what checking it costs. These are over ten times the usual.
const MOST_KIB: u32 = 256 << 10;
const MOST_PASSES: u32 = 32;

/// With Argon2id, and a salt of its own.
pub fn hash(password: &str) -> Result<String, String> {
    if !LENGTHS.contains(&password.chars().count()) {
        return Err(format!("a password has {} to {} characters", LENGTHS.start(), LENGTHS.end()));
    }
    let hash = Argon2::default().hash_password(password.as_bytes());
    hash.map(|it| it.to_string()).map_err(|error| format!("cannot hash the password: {error}"))
}

pub(super) fn check_hash(text: &str) -> Result<(), &'static str> {
    let params = PasswordHash::new(text)
        .ok()
        .filter(|it| it.hash.is_some() && Algorithm::new(it.algorithm.as_str()).is_ok())
        .and_then(|hash| Params::try_from(&hash).ok())
        .ok_or("this is no Argon2 hash")?;
    if params.m_cost() > MOST_KIB || params.t_cost() > MOST_PASSES {
        return Err("a hash may take 256 MiB and 32 passes at most");
    }
    Ok(())
}

/// What has come of checking a password. Nothing else can make one.
pub struct Proof {
    /// Unless no account has that name. It may be a password in the wrong field.
    pub(super) name: Option<String>,
    /// The hash that the password fits, if it does.
    pub(super) fits: Option<String>,
}

impl Accounts {
    /// It takes its time, so it belongs on neither the plant's thread nor the window's.
    pub fn prove(&self, name: &str, password: &str) -> Proof {
        let working = Stopwatch::start();
        let account = self.users.get(name);
        let fits = account.map(|it| it.password.value.clone()).filter(|hash| {
            PasswordHash::new(hash).is_ok_and(|hash| {
                Argon2::default().verify_password(password.as_bytes(), &hash).is_ok()
            })
        });
        if fits.is_none() {
            std::thread::sleep(PENALTY.saturating_sub(working.elapsed()));
        }
        Proof { name: account.map(|_| name.into()), fits }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_are_salted_and_only_affordable_ones_are_taken() {
        let [one, other] = [(); 2].map(|()| hash("größer als acht").unwrap());
        assert!(one != other && one.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"), "{one}");
        assert_eq!(check_hash(&one), Ok(()));
        assert!(check_hash(&one.replace("19456", "4000000")).unwrap_err().contains("256 MiB"));
        for text in
            ["", "secret", "$argon2id$v=19$m=19456,t=2,p=1", &one.replace("argon2id", "md5")]
        {
            assert_eq!(check_hash(text), Err("this is no Argon2 hash"), "{text}");
        }
        assert!(hash("short").is_err());
    }
}
