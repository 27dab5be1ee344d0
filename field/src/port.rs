//! A serial port or a socket, for protocols that block on a thread of their own.

use crate::address::Address;
use std::fmt;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

#[derive(Clone, Debug, PartialEq)]
pub enum Port {
    Tcp(String),
    Serial { path: String, baud: u32 },
}

pub trait Stream: Read + Write + Send {}

impl<T: Read + Write + Send> Stream for T {}

impl Port {
    /// A socket, if `address` is a host and a port. Only a protocol with a `usual` one may leave it out.
    pub fn tcp(address: &str, usual: Option<u16>) -> Option<Self> {
        let address = Address::parse(address, usual.unwrap_or(0)).ok()?;
        (address.port > 0).then(|| Self::Tcp(address.to_string()))
    }

    /// Connecting and writing give up after `timeout`, and a read after `patience`.
    pub fn open(&self, timeout: Duration, patience: Duration) -> io::Result<Box<dyn Stream>> {
        match self {
            Self::Serial { path, baud } => {
                Ok(Box::new(serialport::new(path, *baud).timeout(patience).open()?))
            }
            Self::Tcp(address) => {
                let mut stream = Err(io::Error::other("the name has no address"));
                for address in address.to_socket_addrs()? {
                    stream = stream.or_else(|_| TcpStream::connect_timeout(&address, timeout));
                }
                let stream = stream?;
                stream
                    .set_nodelay(true)
                    .and(stream.set_read_timeout(Some(patience)))
                    .and(stream.set_write_timeout(Some(timeout)))?;
                Ok(Box::new(stream))
            }
        }
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Tcp(name) | Self::Serial { path: name, .. }) = self;
        f.write_str(name)
    }
}

/// Whether a read has only run out of patience.
pub fn is_late(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_socket_needs_its_port_unless_there_is_a_usual_one() {
        let read = |text, usual| Port::tcp(text, usual).map(|it| it.to_string());
        assert_eq!(read("::1", Some(2000)).unwrap(), "[::1]:2000");
        assert_eq!(read("crate:9", None).unwrap(), "crate:9");
        assert_eq!(
            ["crate", "::1", "tcp://crate:9", "crate:0"].map(|it| read(it, None)),
            [const { None }; 4]
        );
    }
}
