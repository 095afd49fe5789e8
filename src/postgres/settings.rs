//! The server's settings that Ontofold's statements run under.

use sqlx::PgConnection;

use super::run::{execute_unlogged, has_row};
use crate::input::Result;

/// What every statement runs under, whatever the role's own settings are.
const SETTINGS: [(&str, &str); 7] = [
    ("jit", "off"),
    ("TimeZone", "UTC"),
    ("DateStyle", "ISO,MDY"),
    ("IntervalStyle", "postgres"),
    ("extra_float_digits", "1"),
    ("bytea_output", "hex"),
    ("standard_conforming_strings", "on"),
];
/// Makes the server end a statement whose client has gone, which is how statements are cancelled: it works
/// through a pooler, and when the process is killed. Servers on Windows refuse it, and stop at their next write.
const WATCH_CLIENT: (&str, &str) = ("client_connection_check_interval", "100ms");
/// A setting that shows whether those sent at login reached the server.
const MARKER: &str = "ontofold.session";

/// Those of a connection that only reads, and keeps its settings.
pub(super) fn settings_at_login() -> Vec<(&'static str, &'static str)> {
    SETTINGS.into_iter().chain([WATCH_CLIENT, (MARKER, "on"), ("default_transaction_read_only", "on")]).collect()
}

/// The statements that put a transaction under the settings that compiled SQL needs.
pub(super) async fn local_settings(connection: &mut PgConnection) -> String {
    let (name, value) = WATCH_CLIENT;
    let probe = format!("SELECT set_config('{name}', '{value}', true)");
    let watch = execute_unlogged(connection, probe).await.ok().map(|_| WATCH_CLIENT);
    SETTINGS.into_iter().chain(watch).map(|(name, value)| format!("SET LOCAL {name} = '{value}';")).collect()
}

/// Whether [`settings_at_login`] reached the server, as they do not through a pooler.
pub(super) async fn have_arrived(connection: &mut PgConnection) -> Result<bool> {
    has_row(connection, format!("SELECT WHERE current_setting('{MARKER}', true) = 'on'")).await
}
