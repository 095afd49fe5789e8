//! The server as a program of its own: its socket, its signals, and reading the files again.

use std::path::PathBuf;
use std::sync::PoisonError;
use std::time::{Duration, SystemTime};

use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::{Server, Shared, router};
use crate::{Engine, Error, ErrorKind, Result};

/// How long requests may go on after the signal to stop.
const GRACE: Duration = Duration::from_secs(20);
const WATCH_INTERVAL: Duration = Duration::from_millis(250);

/// When the files are read again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reload {
    OnHangup,
    OnHangupOrChange,
}

impl Server {
    /// Calls `ready`, and serves until SIGTERM or Ctrl-C.
    pub(crate) async fn serve(
        self,
        engine: Engine,
        listener: TcpListener,
        reload: Reload,
        ready: impl FnOnce(),
    ) -> Result<()> {
        let failed = |error| Error::new(ErrorKind::Io, format!("cannot serve: {error}"));
        log_warnings(&engine);
        let server = Shared::new(self, engine);
        let hangups = signal(SignalKind::hangup()).map_err(failed)?;
        let mut terminations = signal(SignalKind::terminate()).map_err(failed)?;
        let mut interruptions = signal(SignalKind::interrupt()).map_err(failed)?;
        let mut stop_signal = async || {
            tokio::select! { _ = terminations.recv() => {}, _ = interruptions.recv() => {} }
        };

        let (stop, stopping) = tokio::sync::oneshot::channel::<()>();
        let listener = listener.tap_io(|socket| drop(socket.set_nodelay(true)));
        let serving = axum::serve(listener, router(&server)?).with_graceful_shutdown(async { drop(stopping.await) });
        let serving = tokio::spawn(serving.into_future());
        let seen = stamps(&server);
        ready();
        tokio::select! {
            () = follow_files(&server, seen, hangups, reload) => {}
            () = stop_signal() => {}
        }
        tracing::info!("stopping when the running requests have ended");
        drop(stop);
        tokio::select! {
            _ = serving => {}
            () = stop_signal() => {}
            () = tokio::time::sleep(GRACE) => tracing::warn!("stopping with requests still running"),
        }
        Ok(())
    }
}

/// It never ends.
async fn follow_files(server: &Shared, mut seen: Vec<Stamp>, mut hangups: Signal, reload: Reload) {
    loop {
        tokio::select! {
            _ = hangups.recv() => {}
            () = change_from(server, &seen), if reload == Reload::OnHangupOrChange => {}
        }
        seen = stamps(server);
        match server.engine().reloaded().await {
            Ok(engine) => {
                log_warnings(&engine);
                *server.engine.write().unwrap_or_else(PoisonError::into_inner) = engine;
                tracing::info!("reloaded the project's files");
                server.metrics.reloads.inc();
            }
            Err(error) => {
                tracing::error!(error = error.to_string(), "cannot reload; the old version keeps serving");
                server.metrics.failed_reloads.inc();
            }
        }
    }
}

/// Ends when the files differ from `seen`, and have stopped changing.
async fn change_from(server: &Shared, seen: &[Stamp]) {
    let mut last = seen.to_vec();
    loop {
        tokio::time::sleep(WATCH_INTERVAL).await;
        let now = stamps(server);
        if now != seen && now == last {
            return;
        }
        last = now;
    }
}

type Stamp = (PathBuf, Option<(SystemTime, u64)>);

fn stamps(server: &Shared) -> Vec<Stamp> {
    let stamp = |file: PathBuf| {
        let state = file.metadata().ok().and_then(|found| Some((found.modified().ok()?, found.len())));
        (file, state)
    };
    server.engine().files_to_reload().into_iter().map(stamp).collect()
}

fn log_warnings(engine: &Engine) {
    engine.warnings().iter().for_each(|warning| tracing::warn!(warning = warning.to_string()));
}
