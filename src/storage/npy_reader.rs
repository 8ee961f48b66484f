//! Reads the numbers of a NumPy `.npy` file.

use std::io::Read;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, TypeStr};

use crate::text::{MOST_COLUMNS, MOST_ROWS, MOST_VALUES};

pub(crate) const NPY_SIGNATURE: &[u8] = b"\x93NUMPY";
/// NumPy's own limit.
const LONGEST_HEADER: usize = 10_000;
const DEEPEST_HEADER: usize = 4;
const LIMIT_MB: u64 = 2000;

pub(crate) struct Array {
    /// With their names, if the array is one of records.
    pub series: Vec<(String, Vec<f64>)>,
    /// Whether every number is stored as an integer.
    pub is_integers: bool,
}

/// A matrix is cut into rows or into columns.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cut {
    Rows,
    Columns,
    /// Whichever are fewer.
    Lengthwise,
}

/// Where a series lies among the bytes.
struct Strand {
    name: String,
    kind: TypeStr,
    start: usize,
    stride: usize,
}

/// `file_bytes` is the length of all that `file` holds, if that is known.
pub(crate) fn read(
    mut file: impl Read,
    file_bytes: Option<u64>,
    cut: Cut,
) -> Result<Array, String> {
    let header = read_header(&mut file)?;
    let item_bytes = header.dtype().num_bytes().filter(|_| !header.uses_pickled_array());
    let item_bytes = item_bytes.ok_or(
        "the array holds pickled Python objects, such as trains of unequal length; save one \
         array with a column of cell ids and one of times",
    )?;
    let claimed = header.len().saturating_mul(item_bytes as u64);
    let too_short = || {
        let count = header.len();
        format!("the header claims {count} items, more than the file holds; give a complete copy")
    };
    if file_bytes.is_some_and(|held| held < claimed) {
        return Err(too_short());
    }
    let (strands, length) = strands(&header, item_bytes, cut)?;
    if length > MOST_ROWS || length * strands.len() > MOST_VALUES || claimed > LIMIT_MB * 1_000_000
    {
        return Err(format!(
            "over the limit of {MOST_ROWS} rows, {MOST_VALUES} values and {LIMIT_MB} MB; give a \
             part of the array"
        ));
    }
    let mut bytes = Vec::with_capacity(file_bytes.map_or(0, |_| claimed as usize));
    if file.take(claimed).read_to_end(&mut bytes).map_err(|e| e.to_string())? < claimed as usize {
        return Err(too_short());
    }
    let is_integers = strands.iter().all(|strand| strand.kind.type_char() != TypeChar::Float);
    let series = strands.into_iter().map(|strand| {
        let values = (0..length).map(|row| strand.number(&bytes, row)).collect();
        (strand.name, values)
    });
    Ok(Array { series: series.collect(), is_integers })
}

fn read_header(file: &mut impl Read) -> Result<NpyHeader, String> {
    let damaged = || "the header of the .npy file is damaged; save it again with numpy.save";
    let mut lead = vec![0; 10];
    file.read_exact(&mut lead).map_err(|_| damaged())?;
    if lead[6] > 1 {
        lead.resize(12, 0);
        file.read_exact(&mut lead[10..]).map_err(|_| damaged())?;
    }
    let length = lead[8..].iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    if length > LONGEST_HEADER {
        return Err(damaged().into());
    }
    let mut text = vec![0; length];
    file.read_exact(&mut text).map_err(|_| damaged())?;
    let text = tamed(&text).ok_or_else(damaged)?;
    NpyHeader::from_reader(lead.chain(text.as_bytes())).map_err(|_| damaged().into())
}

/// The header, if the parser can take it: that overflows on a vast shape, and its time doubles
/// with each bracket that is open.
fn tamed(header: &[u8]) -> Option<String> {
    let header = str::from_utf8(header).ok()?;
    if header.contains(['"', '\\']) || header.contains("'''") {
        return None;
    }
    let (mut depth, mut product) = (0, 1_u64);
    let mut parts = Vec::from_iter(header.split('\'').map(String::from));
    for unquoted in parts.iter_mut().step_by(2) {
        // Python 2 ended a long integer so.
        *unquoted = unquoted.replace('L', " ");
        for word in unquoted.split(|c: char| c.is_ascii_whitespace() || "{}[]():,".contains(c)) {
            if !matches!(word, "" | "True" | "False") {
                let is_plain = word.bytes().all(|byte| byte.is_ascii_digit());
                product =
                    product.checked_mul(word.parse::<u64>().ok().filter(|_| is_plain)?.max(1))?;
            }
        }
        for mark in unquoted.chars() {
            depth += usize::from("{[(".contains(mark));
            depth = depth.checked_sub("}])".contains(mark).into())?;
            (depth <= DEEPEST_HEADER).then_some(())?;
        }
    }
    Some(parts.join("'"))
}

/// With their common length.
fn strands(header: &NpyHeader, size: usize, cut: Cut) -> Result<(Vec<Strand>, usize), String> {
    let sides = Vec::from_iter(header.shape().iter().map(|&side| side as usize));
    let long_sides = Vec::from_iter(sides.iter().copied().filter(|&side| side != 1));
    let strand = |name: &str, kind: &TypeStr, start, stride| Strand {
        name: name.into(),
        kind: kind.clone(),
        start,
        stride,
    };
    let count = header.len() as usize;
    match (header.dtype(), &long_sides[..]) {
        (DType::Plain(kind), _) if !is_number(&kind) => {
            Err(format!("the array's type is `{kind}`; save integers, or floats of 32 or 64 bits"))
        }
        (DType::Plain(kind), _) if count == 0 || long_sides.len() < 2 => {
            Ok((vec![strand("", &kind, 0, size)], count))
        }
        (DType::Plain(kind), &[rows, columns]) => {
            let by_rows = cut == Cut::Rows || (cut == Cut::Lengthwise && rows < columns);
            let (number, length) = if by_rows { (rows, columns) } else { (columns, rows) };
            if number > MOST_COLUMNS {
                return Err(format!("over the limit of {MOST_COLUMNS} series; give a part"));
            }
            let is_contiguous = by_rows == (header.order() == Order::C);
            let (apart, stride) = if is_contiguous { (length, 1) } else { (1, number) };
            let at = |index: usize| strand("", &kind, index * apart * size, stride * size);
            Ok(((0..number).map(at).collect(), length))
        }
        (DType::Record(fields), [] | [_]) => {
            let (mut strands, mut start) = (Vec::new(), 0);
            for field in &fields {
                if let DType::Plain(kind) = &field.dtype
                    && is_number(kind)
                {
                    strands.push(strand(&field.name, kind, start, size));
                }
                start += field.dtype.num_bytes().unwrap_or(0);
            }
            Ok((strands, count))
        }
        _ => Err(format!("the array's shape is {sides:?}; give a list or a table")),
    }
}

fn is_number(kind: &TypeStr) -> bool {
    matches!(
        (kind.type_char(), kind.size_field()),
        (TypeChar::Int | TypeChar::Uint, 1 | 2 | 4 | 8) | (TypeChar::Float, 4 | 8)
    )
}

impl Strand {
    fn number(&self, bytes: &[u8], row: usize) -> f64 {
        let size = self.kind.size_field() as usize;
        let bytes = bytes[self.start + row * self.stride..][..size].iter();
        let shift_in = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match self.kind.endianness() {
            Endianness::Big => bytes.fold(0, shift_in),
            _ => bytes.rev().fold(0, shift_in),
        };
        let spare_bits = 64 - 8 * size;
        match (self.kind.type_char(), size) {
            (TypeChar::Float, 4) => f32::from_bits(bits as u32).into(),
            (TypeChar::Float, _) => f64::from_bits(bits),
            (TypeChar::Int, _) => ((bits << spare_bits) as i64 >> spare_bits) as f64,
            _ => bits as f64,
        }
    }
}
