//! Ids that carry much information take little more than that, and are still found and listed.

mod common;

use common::*;
use tunstore::{Archive, Codec};

fn archive_with(ids: &[String]) -> Archive {
    let fill = |builder: &mut tunstore::Builder| ids.iter().for_each(|id| builder.add(id, "").unwrap());
    Archive::from_bytes(bytes_of(coding(Codec::Lzss, |_| ()), fill)).unwrap()
}

#[test]
fn random_ids_of_every_usual_shape_are_small_and_come_back() {
    type Shape = fn(&mut fastrand::Rng) -> String;
    let uuid: Shape = |rng| {
        let [a, b, c, d, e] = [32, 16, 12, 14, 48].map(|bits| rng.u64(..1 << bits));
        format!("<urn:uuid:{a:08x}-{b:04x}-4{c:03x}-{:04x}-{e:012x}>", d | 0x8000)
    };
    let shapes: [(Shape, u64); 6] = [
        (uuid, 26),
        (|rng| format!("{:012x}", rng.u64(..1 << 48)), 15),
        (|rng| format!("{:x}", rng.u64(..1 << 48)), 15),
        (|rng| format!("FT-{:016X}.xml", rng.u64(..)), 17),
        (|rng| (0..11).map(|_| rng.alphanumeric()).collect(), 17),
        (|rng| format!("https://example.org/é/{}?{}", rng.u32(..), rng.u32(..)), 34),
    ];
    for (seed, (shape, most_bytes)) in (0..).zip(shapes) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let ids: Vec<_> = (0..20_000).map(|_| shape(&mut rng)).collect();
        let archive = archive_with(&ids);
        let bytes = archive.info().unwrap().sections.ids;
        assert!(bytes <= most_bytes * archive.len(), "{}: {bytes}", ids[0]);
        assert!(archive.ids().map(Result::unwrap).eq(ids.iter().cloned()));
        assert!(archive.find_many(&ids).unwrap().into_iter().eq((0..archive.len()).map(Some)));
        // So many that some share a slot's tag with an id that is there.
        let absent: Vec<_> = (0..20_000).map(|_| shape(&mut rng)).collect();
        assert!(archive.find_many(&absent).unwrap().iter().all(Option::is_none));
        assert!(absent.iter().all(|id| archive.find(id).unwrap().is_none()));

        let mut sorted: Vec<_> = ids.iter().cloned().zip(0u64..).collect();
        sorted.sort();
        for rank in [0, 1, 254, 255, 256, 257, 19_967, 19_968, 19_999] {
            let found = archive.ids_with_prefix("", Some(&sorted[rank].0)).take(600).map(Result::unwrap);
            assert!(found.eq(sorted[rank + 1..].iter().take(600).cloned()), "{rank}");
        }
    }
}

#[test]
fn a_run_costs_the_same_however_long_it_is() {
    let size = |count| {
        let ids: Vec<_> = (0..count).map(|number| format!("doc-{number}")).collect();
        archive_with(&ids).info().unwrap().sections.ids
    };
    assert!(size(200_000) <= size(200) + 2);
}
