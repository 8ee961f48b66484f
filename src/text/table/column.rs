//! One column of a table. A fault in it matters only if it is chosen.

use std::collections::HashMap;

use super::cells::is_damaged_number;
use super::number::{Notation, is_number};
use super::sheet::Cell;

/// Empty cells are left out, so columns may differ in length.
#[derive(Debug, Clone, Default)]
pub(crate) struct Column {
    /// Empty if no header names it.
    pub name: String,
    /// From 1, as users count.
    pub number: usize,
    /// All finite.
    pub values: Vec<f64>,
    /// The line of each value, from 1.
    pub lines: Vec<u32>,
    pub words: Words,
    /// Of the first cell that is no finite number: its line, and what is wrong.
    pub fault: Option<(u32, String)>,
}

/// A column's cells of text.
#[derive(Debug, Clone, Default)]
pub(crate) struct Words {
    /// Each different one, as they come. Incomplete in a table with very many.
    pub labels: Vec<String>,
    /// Each cell's place among the labels.
    pub places: Vec<u32>,
    pub lines: Vec<u32>,
    count: usize,
    known: HashMap<String, u32>,
}

impl Column {
    /// Of an array, whose rows stand for lines.
    pub fn of_values(name: String, number: usize, values: Vec<f64>) -> Self {
        let lines = Vec::from_iter(1..=values.len() as u32);
        let unfit = values.iter().zip(&lines).find(|(value, _)| !value.is_finite());
        let fault = unfit.map(|(value, &line)| {
            (line, format!("`{value}` is not a finite number; correct or remove it"))
        });
        Self { name, number, values, lines, fault, words: Words::default() }
    }

    /// Of its cells that are not empty.
    pub fn len(&self) -> usize {
        self.values.len() + self.words.count
    }

    pub fn is_text(&self) -> bool {
        self.words.count > self.values.len()
    }

    /// Whether every cell is text, and none was dropped.
    pub fn is_labels(&self) -> bool {
        self.is_text() && self.values.is_empty() && self.words.places.len() == self.words.count
    }

    /// Text such as `0.5s`, which may be the very numbers that are sought.
    pub fn is_damaged(&self) -> bool {
        let is_measure = |word: &String| {
            is_damaged_number(word, false)
                && !word[word.ceil_char_boundary(1)..].contains(['-', ':'])
        };
        self.is_text() && self.words.labels.first().is_some_and(is_measure)
    }

    /// For messages.
    pub fn title(&self) -> String {
        match self.name.as_str() {
            "" => format!("column {}", self.number),
            name => format!("`{}`", super::number::shortened(name)),
        }
    }

    /// `labels_left` is how many more different texts the table may hold.
    #[inline]
    pub(super) fn add(&mut self, cell: Cell, notation: &Notation, labels_left: &mut usize) {
        let line = cell.line as u32;
        match notation.read_plain(cell.text) {
            Some(value) => {
                self.values.push(value);
                self.lines.push(line);
            }
            None => self.add_other(cell.text, line, notation, labels_left),
        }
    }

    fn add_other(&mut self, text: &str, line: u32, notation: &Notation, labels_left: &mut usize) {
        let words = &mut self.words;
        let repeat = words.places.last().filter(|&&last| words.labels[last as usize] == text);
        if let Some(&place) = repeat.or_else(|| words.known.get(text)) {
            return words.add(Some(place), line);
        }
        let problem = match notation.read(text) {
            Ok(value) => {
                self.values.push(value);
                return self.lines.push(line);
            }
            Err(problem) => problem,
        };
        self.fault.get_or_insert((line, problem));
        if !is_number(text) {
            let place = labels_left.checked_sub(1).map(|left| {
                *labels_left = left;
                words.known.insert(text.into(), words.labels.len() as u32);
                words.labels.push(text.into());
                words.labels.len() as u32 - 1
            });
            words.add(place, line);
        }
    }
}

impl Words {
    fn add(&mut self, place: Option<u32>, line: u32) {
        self.count += 1;
        if let Some(place) = place {
            self.places.push(place);
            self.lines.push(line);
        }
    }
}
