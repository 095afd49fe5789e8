//! SHA-1 in SQL.

use crate::relation::Snippet;

/// FIPS 180-4, a round for each row of a recursion: PostgreSQL has no SHA-1 without an extension.
/// Where the hash is only projected, Rust computes it instead.
pub(crate) static SHA1: Snippet = Snippet::new(
    r"(WITH RECURSIVE
        message (bytes) AS (
            SELECT $1 || decode('80' || repeat('00', (119 - length($1) % 64) % 64), 'hex') || int8send(length($1) * 8::bigint)),
        rounds (n, a, b, c, d, e, h, w) AS (
            SELECT 0, 0::bigint, 0::bigint, 0::bigint, 0::bigint, 0::bigint,
                ARRAY[1732584193, 4023233417, 2562383102, 271733878, 3285377520]::bigint[], '{}'::bigint[]
            UNION ALL
            SELECT n + 1, ((((v[1] << 5) | (v[1] >> 27)) + f + v[5] + word) & 4294967295), v[1],
                (((v[2] << 30) | (v[2] >> 2)) & 4294967295), v[3], v[4], base, (word || w)[1:16]
            FROM message, rounds,
                LATERAL (SELECT CASE WHEN n % 80 > 0 THEN h ELSE ARRAY[(h[1] + a) & 4294967295, (h[2] + b) & 4294967295,
                    (h[3] + c) & 4294967295, (h[4] + d) & 4294967295, (h[5] + e) & 4294967295] END AS base OFFSET 0) AS block,
                LATERAL (SELECT CASE WHEN n % 80 > 0 THEN ARRAY[a, b, c, d, e] ELSE base END AS v,
                    ((w[3] # w[8]) # (w[14] # w[16])) AS x OFFSET 0) AS state,
                LATERAL (SELECT CASE WHEN n % 80 >= 16 THEN ((x << 1) | (x >> 31)) & 4294967295
                    ELSE ('x' || encode(substr(bytes, n / 80 * 64 + n % 80 * 4 + 1, 4), 'hex'))::bit(32)::bigint END AS word,
                    CASE n % 80 / 20 WHEN 0 THEN (v[4] # (v[2] & (v[3] # v[4]))) + 1518500249
                        WHEN 1 THEN ((v[2] # v[3]) # v[4]) + 1859775393
                        WHEN 2 THEN ((v[2] & v[3]) | (v[4] & (v[2] | v[3]))) + 2400959708
                        ELSE ((v[2] # v[3]) # v[4]) + 3395469782 END AS f OFFSET 0) AS step
            WHERE n < length(bytes) / 64 * 80)
    SELECT string_agg(lpad(to_hex((h[i] + (ARRAY[a, b, c, d, e])[i]) & 4294967295), 8, '0'), '' ORDER BY i)
    FROM message, rounds, generate_series(1, 5) AS i WHERE n = length(bytes) / 64 * 80)",
);
