//! Rows in the binary format of `COPY`.

use sqlx::PgConnection;

use crate::input::Result;

/// The signature, no flags, and no extension.
const HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";

#[derive(Default)]
pub(crate) struct Rows(Vec<u8>);

impl Rows {
    /// Starts a row. Exactly `columns` values must follow.
    pub(crate) fn row(&mut self, columns: i16) -> &mut Self {
        if self.0.is_empty() {
            self.0.extend(HEADER);
        }
        self.0.extend(columns.to_be_bytes());
        self
    }

    pub(crate) fn int2(&mut self, value: i16) -> &mut Self {
        self.value(&value.to_be_bytes())
    }

    pub(crate) fn int4(&mut self, value: i32) -> &mut Self {
        self.value(&value.to_be_bytes())
    }

    /// NULL, or a value in its binary form, which for text is the text.
    pub(crate) fn optional(&mut self, value: Option<impl AsRef<[u8]>>) -> &mut Self {
        let Some(value) = value else {
            self.0.extend((-1_i32).to_be_bytes());
            return self;
        };
        self.value(value.as_ref())
    }

    pub(crate) fn int8(&mut self, value: i64) -> &mut Self {
        self.value(&value.to_be_bytes())
    }

    pub(crate) fn text(&mut self, value: &str) -> &mut Self {
        self.value(value.as_bytes())
    }

    fn value(&mut self, bytes: &[u8]) -> &mut Self {
        // The server refuses a value of a gigabyte, and so one whose length does not fit.
        self.0.extend(i32::try_from(bytes.len()).unwrap_or(i32::MAX).to_be_bytes());
        self.0.extend(bytes);
        self
    }

    pub(crate) fn bytes(&self) -> usize {
        self.0.len()
    }

    /// Adds the rows to a table, and tells how many they were.
    pub(crate) async fn copy(mut self, connection: &mut PgConnection, table: &str) -> Result<u64> {
        if self.0.is_empty() {
            return Ok(0);
        }
        self.0.extend((-1_i16).to_be_bytes());
        let mut copy = connection.copy_in_raw(&format!("COPY {table} FROM STDIN (FORMAT binary)")).await?;
        copy.send(self.0).await?;
        Ok(copy.finish().await?)
    }
}
