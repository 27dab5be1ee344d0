//! Whom a connection trusts, and how it proves itself.

use crate::read_file;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The files of a client's TLS.
pub struct Tls {
    /// Without it, the system's authorities are trusted.
    pub authority: Option<PathBuf>,
    /// A certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let read: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&read_file(path)?).collect();
    read.ok()
        .filter(|it| !it.is_empty())
        .ok_or_else(|| format!("{} holds no certificate in PEM", path.display()))
}

impl Tls {
    /// The files are read for each connection, so a renewed certificate needs no restart.
    pub fn load(&self) -> Result<ClientConfig, String> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(match &self.authority {
            Some(path) => certificates(path)?,
            None => rustls_native_certs::load_native_certs().certs,
        });
        #[allow(deprecated, reason = "its successor, aws-lc, is a large C library to build")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .with_root_certificates(roots);
        let Some((certificate, key)) = &self.identity else {
            return Ok(config.with_no_client_auth());
        };
        let secret = PrivateKeyDer::from_pem_slice(&read_file(key)?)
            .map_err(|_| format!("{} holds no unencrypted key in PEM", key.display()))?;
        config
            .with_client_auth_cert(certificates(certificate)?, secret)
            .map_err(|error| format!("{}: {error}", certificate.display()))
    }
}
