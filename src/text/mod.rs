//! Text as people save it and as we show it.

mod decode;
mod guard;
mod names;
mod table;
mod time;
mod words;

pub(crate) use decode::{read_text, read_text_from};
pub(crate) use guard::{file_stem, spreadsheet_text};
pub(crate) use names::{name_in_words, number_in_name};
pub(crate) use table::{
    Column, ColumnChoice, MOST_COLUMNS, MOST_ROWS, MOST_VALUES, Named, Row, Sheet, Table, TimeUnit,
    names_time, words_in,
};
pub(crate) use time::{DAY_MS, HOUR_MS, MINUTE_MS, time_as_key, time_in_ms, time_in_words};
pub(crate) use words::{readable_number, shell_word, suggest};
