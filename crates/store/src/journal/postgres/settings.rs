//! Reads a `postgres://` URL, and connects as it says.

use std::fmt;
use std::net::IpAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use postgres::config::{Host, SslMode, TargetSessionAttrs};
use postgres::{Client, Config};
use rustls::{ClientConfig, RootCertStore};
use rustls_pki_types::CertificateDer;
use rustls_pki_types::pem::PemObject;
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::error::StoreError;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a server may be silent on the network before it is taken for dead.
const TCP_USER_TIMEOUT: Duration = Duration::from_secs(15);

/// How to reach a database. It is shown without its user and password.
#[derive(Clone)]
pub(in crate::journal) struct ConnectionSettings {
    config: Config,
    tls: MakeRustlsConnect,
}

impl ConnectionSettings {
    /// `sslrootcert` is relative to `base`. No error quotes the URL, in which a password may be
    /// misplaced.
    pub(in crate::journal) fn parse(url: &str, base: &Path) -> Result<Self, StoreError> {
        let (address, query) = url.split_once('?').unwrap_or((url, ""));
        if !address.starts_with("postgres://") && !address.starts_with("postgresql://") {
            return Err(invalid("it must start with postgres://"));
        }
        if address.matches('@').count() > 1 || query.contains('@') {
            return Err(invalid(
                "in a user name or password, write @ as %40 and ? as %3F",
            ));
        }
        // The driver knows neither `verify-full` nor `sslrootcert`.
        let (own, others): (Vec<_>, Vec<_>) = query
            .split('&')
            .partition(|pair| pair.starts_with("sslmode=") || pair.starts_with("sslrootcert="));
        let own = own.join("&").replace('+', "%2B");
        let option = |name| {
            url::form_urlencoded::parse(own.as_bytes())
                .find(|(key, _)| key == name)
                .map(|(_, value)| value)
        };
        let driver_url = format!("{address}?{}", others.join("&"));
        let Ok(mut config) = driver_url.parse::<Config>() else {
            return Err(invalid(
                "it has a malformed port, or an option that is unknown or malformed",
            ));
        };
        if config.get_hosts().is_empty() {
            return Err(invalid("it names no host"));
        }
        let root_file = option("sslrootcert");
        let uses_tls = match option("sslmode").as_deref() {
            Some("disable") => false,
            Some("require" | "verify-ca" | "verify-full") => true,
            Some(_) => return Err(invalid("sslmode must be verify-full or disable")),
            None => root_file.is_some() || !is_local(&config),
        };
        let roots = match root_file.filter(|file| file != "system") {
            _ if !uses_tls => RootCertStore::empty(),
            Some(file) => roots_in(&base.join(&*file))?,
            None => system_roots(),
        };
        config.ssl_mode(if uses_tls {
            SslMode::Require
        } else {
            SslMode::Disable
        });
        set_defaults(&mut config);
        Ok(Self {
            config,
            tls: connector(roots)?,
        })
    }

    pub(super) fn connect(&self) -> Result<Client, StoreError> {
        Ok(self.config.connect(self.tls.clone())?)
    }
}

impl fmt::Display for ConnectionSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ports = self.config.get_ports();
        let mut hosts = Vec::new();
        for (index, host) in self.config.get_hosts().iter().enumerate() {
            let port = ports.get(index).or(ports.first()).unwrap_or(&5432);
            hosts.push(match host {
                Host::Tcp(name) => format!("{name}:{port}"),
                #[cfg(unix)]
                Host::Unix(path) => format!("{}:{port}", path.display()),
            });
        }
        let database = self.config.get_dbname().unwrap_or_default();
        write!(f, "postgres://{}/{database}", hosts.join(","))
    }
}

fn set_defaults(config: &mut Config) {
    let connect_timeout = config
        .get_connect_timeout()
        .copied()
        .unwrap_or(CONNECT_TIMEOUT);
    let user_timeout = config
        .get_tcp_user_timeout()
        .copied()
        .unwrap_or(TCP_USER_TIMEOUT);
    let name = config
        .get_application_name()
        .unwrap_or("catbridge")
        .to_owned();
    config
        .connect_timeout(connect_timeout)
        .application_name(&name)
        .target_session_attrs(TargetSessionAttrs::ReadWrite);
    config
        .tcp_user_timeout(user_timeout)
        .keepalives_idle(TCP_USER_TIMEOUT / 3)
        .keepalives_interval(TCP_USER_TIMEOUT / 3);
}

/// Whether no connection leaves this machine.
fn is_local(config: &Config) -> bool {
    let is_loopback = |host: &Host| match host {
        Host::Tcp(name) => {
            name == "localhost"
                || name
                    .parse()
                    .is_ok_and(|address: IpAddr| address.is_loopback())
        }
        #[cfg(unix)]
        Host::Unix(_) => true,
    };
    config.get_hosts().iter().all(is_loopback)
        && config.get_hostaddrs().iter().all(IpAddr::is_loopback)
}

fn roots_in(file: &Path) -> Result<RootCertStore, StoreError> {
    let unusable = |cause: &dyn fmt::Display| {
        invalid(format!(
            "cannot use sslrootcert {}: {cause}",
            file.display()
        ))
    };
    let mut roots = RootCertStore::empty();
    for certificate in CertificateDer::pem_file_iter(file).map_err(|error| unusable(&error))? {
        roots
            .add(certificate.map_err(|error| unusable(&error))?)
            .map_err(|error| unusable(&error))?;
    }
    if roots.is_empty() {
        Err(unusable(&"it holds no certificate"))
    } else {
        Ok(roots)
    }
}

fn system_roots() -> RootCertStore {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    roots
}

fn connector(roots: RootCertStore) -> Result<MakeRustlsConnect, StoreError> {
    let builder = ClientConfig::builder_with_provider(Arc::new(
        rustls::crypto::aws_lc_rs::default_provider(),
    ));
    let builder = builder
        .with_safe_default_protocol_versions()
        .map_err(invalid)?;
    let mut config = builder.with_root_certificates(roots).with_no_client_auth();
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(MakeRustlsConnect::new(config))
}

fn invalid(cause: impl ToString) -> StoreError {
    StoreError::DatabaseUrl(cause.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(url: &str) -> Result<ConnectionSettings, StoreError> {
        ConnectionSettings::parse(url, Path::new(""))
    }

    #[test]
    fn tls_is_required_unless_the_host_is_local_or_it_is_turned_off() {
        for (url, mode) in [
            ("postgres://db.test/c", SslMode::Require),
            ("postgres://localhost,db.test/c", SslMode::Require),
            (
                "postgres://localhost/c?hostaddr=192.0.2.1",
                SslMode::Require,
            ),
            (
                "postgres://localhost/c?sslmode=verify-full&connect_timeout=3",
                SslMode::Require,
            ),
            ("postgres://db.test/c?sslmode=disable", SslMode::Disable),
            ("postgres://[::1]:5433/c", SslMode::Disable),
        ] {
            assert_eq!(parse(url).unwrap().config.get_ssl_mode(), mode, "{url}");
        }
    }

    #[test]
    fn a_password_is_never_shown() {
        assert_eq!(
            parse("postgres://u:hunter2@a:1,b/c?password=hunter2")
                .unwrap()
                .to_string(),
            "postgres://a:1,b:5432/c"
        );
        for url in [
            "host=h password=hunter2",
            "postgres://u:a@hunter2@h/c",
            "postgres://u:a?hunter2@h/c",
            "postgres://u:hunter2/c",
            "postgres://h/c?password=a@hunter2",
            "postgres://h/c?password=a&hunter2=b",
            "postgres://u:hunter2@h/c?sslmode=prefer",
        ] {
            assert!(
                !parse(url).err().unwrap().to_string().contains("hunter2"),
                "{url}"
            );
        }
    }
}
