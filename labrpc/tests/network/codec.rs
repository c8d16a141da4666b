//! Seeded properties of the codec.

use labrpc::Bytes;
use labrpc::codec::{decode, decode_records, encode, encode_record};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

type Value = (u64, Option<String>, Vec<Bytes>);

fn value() -> impl Strategy<Value = Value> {
    let bytes = prop::collection::vec(any::<u8>(), 0..80).prop_map(Bytes::from);
    (any::<u64>(), any::<Option<String>>(), prop::collection::vec(bytes, 0..4))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_value_comes_back_only_from_exactly_its_bytes(value in value(), cut: prop::sample::Index) {
        let mut bytes = encode(&value);
        prop_assert_eq!(decode(&bytes), Ok(value));
        prop_assert!(decode::<Value>(&bytes[..cut.index(bytes.len())]).unwrap_err().to_string().contains("too early"));
        bytes.push(0);
        prop_assert!(decode::<Value>(&bytes).unwrap_err().to_string().contains("left over"));
    }

    #[test]
    fn short_and_long_bytes_behave_as_slices(a in prop::collection::vec(0..2u8, 0..80), cut: prop::sample::Index, more in prop::collection::vec(0..2u8, 0..3)) {
        let b = [&a[..cut.index(a.len() + 1)], &more].concat();
        let (x, y) = (Bytes::from(a.clone()), Bytes::from(&b[..]));
        prop_assert_eq!((&x[..], &y[..]), (&a[..], &b[..]));
        prop_assert_eq!((x == y, x.cmp(&y)), (a == b, a.cmp(&b)));
    }

    #[test]
    fn records_notice_any_damage(values in prop::collection::vec(value(), 1..4), at: prop::sample::Index, flip in 1..=255u8) {
        let mut bytes: Vec<u8> = values.iter().flat_map(encode_record).collect();
        prop_assert_eq!(&decode_records::<Value>(&bytes).unwrap(), &values);
        let at = at.index(bytes.len());
        prop_assert!(decode_records::<Value>(&bytes[..at]).map_or(true, |some| some.len() < values.len() && values.starts_with(&some)));
        bytes[at] ^= flip;
        prop_assert!(decode_records::<Value>(&bytes).is_err());
    }
}

#[test]
fn long_values_do_not_disturb_each_other_and_hold_no_spare_memory() {
    for length in [10_000, 40, 3_000_000, 31, 32, 0, 500] {
        let log: Vec<u64> = (0..length).map(|index| index ^ length).collect();
        let bytes = encode(&log);
        assert!(bytes.capacity() <= bytes.len().max(256), "{length}");
        assert!(decode::<Vec<u64>>(&bytes).unwrap() == log);
        assert!(decode_records::<Vec<u64>>(&encode_record(&log)).unwrap() == [log]);
    }
}

#[test]
fn a_huge_length_is_an_error_and_allocates_nothing() {
    let bytes = encode(&(u64::MAX / 2, 0u8));
    assert!(
        decode::<Vec<String>>(&bytes).is_err()
            && decode::<String>(&bytes).is_err()
            && decode::<Bytes>(&bytes).is_err()
    );
}
