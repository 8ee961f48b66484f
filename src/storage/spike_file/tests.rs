use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;

const POPULATIONS: [(&str, u64); 2] = [("busy", 0), ("silent", 0)];

/// Up to `most` ids below `cells`, the same whenever a step is asked for.
fn ids_at(step: u64, most: usize, cells: u32) -> Vec<u32> {
    let mut random = Pcg64::seed_from_u64(step);
    (0..random.random_range(0..=most)).map(|_| random.random_range(0..cells)).collect()
}

fn fill(file: &mut SpikeFile, steps: Range<u64>) {
    steps.for_each(|step| file.append(0, step, &ids_at(step, 1500, 102_400)).unwrap());
}

/// As HDF5's own filter unpacks them.
fn read(path: &Path, population: &str) -> Vec<(f64, u64)> {
    let group = File::open(path).unwrap().group(&format!("spikes/{population}")).unwrap();
    let times: Vec<f64> = group.dataset("timestamps").unwrap().read_raw().unwrap();
    let ids: Vec<u64> = group.dataset("node_ids").unwrap().read_raw().unwrap();
    assert_eq!(times.len(), ids.len());
    times.into_iter().zip(ids).collect()
}

fn expected(steps: impl Iterator<Item = u64>, most: usize, cells: u32) -> Vec<(f64, u64)> {
    let at = |step| ids_at(step, most, cells).into_iter().map(move |id| (step as f64, id.into()));
    steps.flat_map(at).collect()
}

#[test]
fn hdf5_unpacks_every_width_of_id_and_time() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("spikes.h5");
    // Spans just under a power of two would reach the code that means "fill value".
    for (cells, stride) in [(1, 1), (2, 1), (16, 3), (255, 1 << 20), (u32::MAX, 1 << 40)] {
        let steps = (0..1500).map(|index| (1 << 32) - 700 + index * stride);
        let mut file = SpikeFile::create(&path, &POPULATIONS).unwrap();
        steps.clone().for_each(|step| file.append(0, step, &ids_at(step, 4, cells)).unwrap());
        file.close().unwrap();
        assert!(read(&path, "busy") == expected(steps, 4, cells), "{cells} cells");
        assert_eq!(read(&path, "silent"), []);
    }
}

#[test]
fn a_bookmark_mends_a_file_whose_indexes_are_ruined() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("spikes.h5");
    let mut file = SpikeFile::create(&path, &POPULATIONS).unwrap();
    for start in [0, 200, 400] {
        fill(&mut file, start..start + 200);
        let bookmark = file.bookmark().unwrap();
        fill(&mut file, 7000..7200);
        file.close().unwrap();
        let mut bytes = fs::read(&path).unwrap();
        bytes[..2000].fill(0xff);
        fs::write(&path, &bytes[..bytes.len() - 999]).unwrap();
        file = SpikeFile::reopen(&path, bookmark).unwrap();
    }
    file.close().unwrap();
    assert!(read(&path, "busy") == expected(0..600, 1500, 102_400));
}

#[test]
fn a_copy_holds_the_spikes_up_to_its_bookmark_while_the_file_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let [path, copy] = ["spikes.h5", "copy.h5"].map(|name| folder.path().join(name));
    let mut file = SpikeFile::create(&path, &POPULATIONS).unwrap();
    // Before the first chunk, after a few, and after enough to split the index.
    let mut start = 0;
    let bookmarks = [0, 1, 5, 300].map(|end| {
        fill(&mut file, std::mem::replace(&mut start, end)..end);
        (end, file.bookmark().unwrap())
    });
    fill(&mut file, 300..400);
    for (end, bookmark) in bookmarks {
        bookmark.copy(&path, &copy).unwrap();
        assert!(read(&copy, "busy") == expected(0..end, 1500, 102_400), "{end} steps");
    }
    file.close().unwrap();
    assert!(read(&path, "busy") == expected(0..400, 1500, 102_400));
}

#[test]
fn a_spike_takes_under_four_bytes_and_a_bookmark_holds_little_of_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("spikes.h5");
    let mut file = SpikeFile::create(&path, &[("granule", 1 << 30)]).unwrap();
    fill(&mut file, 0..3000);
    let copied = rmp_serde::to_vec(&file.bookmark().unwrap().file).unwrap().len();
    file.close().unwrap();
    let size = fs::metadata(&path).unwrap().len() as usize;
    assert!(size < 4 * read(&path, "granule").len());
    assert!(copied < size / 200, "{copied} of {size} bytes");
}

#[test]
fn a_file_that_has_lost_spikes_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("spikes.h5");
    let mut file = SpikeFile::create(&path, &POPULATIONS).unwrap();
    fill(&mut file, 0..100);
    let [first, second] = [(); 2].map(|()| file.bookmark().unwrap());
    file.close().unwrap();
    fs::write(&path, "notes").unwrap();
    let copy = first.copy(&path, &folder.path().join("copy.h5"));
    for refusal in [copy, SpikeFile::reopen(&path, second).map(drop)] {
        let refusal = refusal.unwrap_err().to_string();
        assert!(refusal.contains("spikes.h5: it lacks spikes"), "{refusal}");
    }
    assert_eq!(fs::read(&path).unwrap(), b"notes");
}
