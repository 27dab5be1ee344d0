//! A connection to PostgreSQL, on which nothing waits for longer than the timeout.

use super::Target;
use super::copy::{HEADER, Rows, TRAILER};
use anyhow::{Context, Error, Result, anyhow, ensure};
use bytes::Bytes;
use futures_util::{SinkExt, TryStreamExt};
use leitstand_plugin_api::Interval;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinHandle;
use tokio_postgres::types::ToSql;
use tokio_postgres::{Client, Config, NoTls, Row};
use tokio_rustls::TlsConnector;

/// Its length, and the code that asks for TLS.
const SSL_REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xD2, 0x16, 0x2F];
/// The timeout holds for each slice of a COPY, so a slow line is no failure.
const SLICE: usize = 64 << 10;

pub(super) struct Link {
    client: Client,
    socket: JoinHandle<Result<(), tokio_postgres::Error>>,
    pub(super) timeout: Duration,
}

impl Drop for Link {
    fn drop(&mut self) {
        // It would go on waiting for the answers of a silent server.
        self.socket.abort();
    }
}

async fn within<T>(timeout: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
    let ended = tokio::time::timeout(timeout, work).await;
    ended.map_err(|_| anyhow!("no answer within {}", Interval(timeout)))?
}

/// The server's own words, without the detail, which may quote whole rows.
fn explain(error: tokio_postgres::Error) -> Error {
    error.as_db_error().map(|it| anyhow!("{}", it.message())).unwrap_or_else(|| error.into())
}

impl Link {
    pub(super) async fn connect(target: &Target) -> Result<Self> {
        within(target.timeout, async {
            let mut stream =
                TcpStream::connect((&*target.address.host, target.address.port)).await?;
            stream.set_nodelay(true)?;
            let Some(tls) = &target.tls else { return Self::log_in(target, stream).await };
            let connector = TlsConnector::from(Arc::new(tls.load().map_err(Error::msg)?));
            stream.write_all(&SSL_REQUEST).await?;
            ensure!(stream.read_u8().await? == b'S', "the server offers no TLS");
            let stream = connector.connect(target.address.host.clone().try_into()?, stream).await;
            Self::log_in(target, stream.context("TLS failed")?).await
        })
        .await
    }

    async fn log_in(
        target: &Target,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    ) -> Result<Self> {
        let mut config = Config::new();
        config.user(&target.user).dbname(&target.database).application_name("leitstand");
        if let Some(secret) = &target.password {
            config.password(secret.reveal().map_err(Error::msg)?);
        }
        let (client, socket) = config.connect_raw(stream, NoTls).await.map_err(explain)?;
        Ok(Self { client, socket: tokio::spawn(socket), timeout: target.timeout })
    }

    async fn ask<T>(
        &self,
        work: impl Future<Output = Result<T, tokio_postgres::Error>>,
    ) -> Result<T> {
        within(self.timeout, async { work.await.map_err(explain) }).await
    }

    /// Any number of statements.
    pub(super) async fn run(&self, sql: &str) -> Result<()> {
        self.ask(self.client.batch_execute(sql)).await
    }

    pub(super) async fn query(
        &self,
        sql: &str,
        values: &[&(dyn ToSql + Sync)],
    ) -> Result<Vec<Row>> {
        self.ask(self.client.query(sql, values)).await
    }

    pub(super) async fn query_one(&self, sql: &str, values: &[&(dyn ToSql + Sync)]) -> Result<Row> {
        self.ask(self.client.query_one(sql, values)).await
    }

    pub(super) async fn copy_in(&self, table: &str, columns: &str, rows: &Rows) -> Result<()> {
        if rows.len() == 0 {
            return Ok(());
        }
        let sql = format!("COPY leitstand.{table} ({columns}) FROM STDIN (FORMAT binary)");
        let mut sink = pin!(self.ask(self.client.copy_in(&sql)).await?);
        for slice in [HEADER].into_iter().chain(rows.bytes().chunks(SLICE)).chain([TRAILER]) {
            self.ask(sink.send(Bytes::copy_from_slice(slice))).await?;
        }
        let (taken, sent) = (self.ask(sink.finish()).await?, rows.len());
        ensure!(taken == sent as u64, "the table `{table}` took {taken} rows of {sent}");
        Ok(())
    }

    /// Gives `each` the rows of a query, in the form of [`Rows`].
    pub(super) async fn copy_out(&self, query: &str, mut each: impl FnMut(&[u8])) -> Result<()> {
        let sql = format!("COPY ({query}) TO STDOUT (FORMAT binary)");
        let mut messages = pin!(self.ask(self.client.copy_out(&sql)).await?);
        // The protocol promises one message for each row. The header comes with the first.
        let mut header = HEADER;
        while let Some(message) = self.ask(messages.try_next()).await? {
            match message.strip_prefix(std::mem::take(&mut header)) {
                Some([] | TRAILER) => {}
                row => each(row.context("the server's COPY has an unknown form")?),
            }
        }
        Ok(())
    }
}
