//! Which random cases a property test tries.

/// The seeds of a property test: so many from 0, or those of `ONTOFOLD_SEEDS=A..B`.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("ONTOFOLD_SEEDS") else { return 0..usual };
    let (from, to) = range.split_once("..").unwrap();
    from.parse().unwrap()..to.parse().unwrap()
}
