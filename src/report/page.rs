//! Builds a page from text, tables and figures, and keeps it under its size limit.

use std::path::Path;
use std::time::{Duration, SystemTime};

use super::markup::{escape, escape_within};
use super::{numbers, plot};
use crate::error::Result;
use crate::results::{Figure, Measure, Notes, Table};
use crate::storage::folder;
use crate::storage::summary::Standing;
use crate::text::{file_stem, readable_number, time_in_words};

/// How often a page of work under way is written, and loaded again.
pub(crate) const REFRESH: Duration = Duration::from_secs(10);

/// 5 MB, less room for the head.
const BODY_BYTES: usize = 4_950_000;
/// The most that one table or listing takes.
const BLOCK_BYTES: usize = 600_000;
/// Marks in a layer at full detail, and the fewest that are still worth drawing.
const MOST_MARKS: usize = 1 << 16;
const FEWEST_MARKS: usize = 1 << 10;
/// Numbers in a figure's CSV for each mark that a layer may have.
const VALUES_PER_MARK: usize = 3;

/// A page, written from top to bottom. All text is taken as plain text.
pub(crate) struct Page<'a> {
    title: String,
    blocks: Vec<Block<'a>>,
}

struct Block<'a> {
    html: String,
    drawn: Option<Drawn<'a>>,
}

impl Block<'_> {
    /// With its line break.
    fn bytes(&self) -> usize {
        self.html.len() + 1
    }
}

/// A figure that can be drawn again with fewer marks.
#[derive(Clone, Copy)]
struct Drawn<'a> {
    figure: &'a Figure,
    tables: &'a [Table],
    marks: usize,
}

impl<'a> Page<'a> {
    pub fn new(title: &str) -> Self {
        let mut page = Self { title: escape(title), blocks: Vec::new() };
        page.push(format!("<h1>{}</h1>", page.title));
        page
    }

    /// The result in a sentence.
    pub fn headline(&mut self, text: &str) -> &mut Self {
        self.text("<p class=\"headline\">", text, "</p>")
    }

    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.text("<h2>", text, "</h2>")
    }

    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.text("<p>", text, "</p>")
    }

    /// How far unfinished work has come. While it `goes_on`, the page loads itself again.
    pub fn standing(&mut self, state: &str, standing: &Standing, goes_on: bool) -> &mut Self {
        let Standing { share, text, left_s } = standing;
        let left = left_s.filter(|_| goes_on);
        let left = left.map(|s| format!(" About {} left.", time_in_words(1000.0 * s.max(1.0))));
        let live = SystemTime::UNIX_EPOCH.elapsed().ok().filter(|_| goes_on).map(|now| {
            format!(
                " data-written=\"{}\" data-refresh=\"{}\"",
                now.as_millis(),
                REFRESH.as_millis()
            )
        });
        self.push(format!(
            "<p class=\"standing\"{}><progress value=\"{share:.4}\"></progress><b>{}</b> at {:.0} %{}{}.{}</p>",
            live.unwrap_or_default(),
            escape(state),
            (100.0 * share).floor(),
            if text.is_empty() { "" } else { ": " },
            escape(text),
            left.unwrap_or_default(),
        ))
    }

    /// What was read from the user's files, and the warnings about it.
    pub fn notes(&mut self, notes: &Notes) -> &mut Self {
        for line in &notes.inputs {
            self.paragraph(line);
        }
        for warning in &notes.warnings {
            self.text("<p class=\"fault\">Warning: ", warning, "</p>");
        }
        self
    }

    /// A shell command, which one click selects.
    pub fn command(&mut self, text: &str) -> &mut Self {
        self.text("<pre class=\"command\">", text, "</pre>")
    }

    /// A few numbers in large type.
    pub fn key_measures(&mut self, measures: &[&Measure]) -> &mut Self {
        let tiles = measures.iter().map(|measure| {
            let value = match &measure.value {
                Ok(value) => {
                    format!("<b>{}</b> {}", readable_number(*value), escape(&measure.unit))
                }
                Err(reason) => format!("<i>missing: {}</i>", escape(reason)),
            };
            format!("<li>{value}<span>{}</span></li>", escape(&measure.label))
        });
        self.push(format!("<ul class=\"numbers\">{}</ul>", bounded(tiles).0))
    }

    /// Each figure, drawn from `tables`, with buttons that save its SVG and CSV.
    pub fn figures(&mut self, figures: &'a [Figure], tables: &'a [Table]) -> &mut Self {
        for figure in figures {
            self.blocks.push(Drawn { figure, tables, marks: MOST_MARKS }.block());
        }
        self
    }

    /// A table of text. A row marked `true` stands out as a fault.
    pub fn table(&mut self, header: &[&str], rows: &[(Vec<String>, bool)]) -> &mut Self {
        let header = bounded(header.iter().map(|cell| format!("<th>{}</th>", escape(cell)))).0;
        let (body, shown) = bounded(rows.iter().map(|(cells, is_fault)| {
            let cells: String = cells.iter().map(|c| format!("<td>{}</td>", escape(c))).collect();
            format!("<tr{}>{cells}</tr>\n", if *is_fault { " class=\"fault\"" } else { "" })
        }));
        self.push(format!(
            "<div class=\"table\"><table><thead><tr>{header}</tr></thead>\n{body}</table></div>"
        ));
        if shown < rows.len() {
            self.paragraph(&format!("These are the first {shown} of {} rows.", rows.len()));
        }
        self
    }

    /// Named facts for the page's foot, such as the version and the device. Empty ones are skipped.
    pub fn facts(&mut self, facts: &[(&str, &str)]) -> &mut Self {
        let stated = facts.iter().filter(|(_, text)| !text.is_empty());
        let items = stated
            .map(|(name, text)| format!("<dt>{}</dt><dd>{}</dd>", escape(name), escape(text)));
        self.push(format!("<dl>{}</dl>", bounded(items).0))
    }

    /// Links to files near the page, each as its text and its relative path.
    pub fn links(&mut self, links: &[(&str, String)]) -> &mut Self {
        let items = links.iter().map(|(text, path)| {
            format!("<li><a href=\"./{}\">{}</a></li>", escape(path), escape(text))
        });
        self.push(format!("<ul class=\"links\">{}</ul>", bounded(items).0))
    }

    /// A file's text, folded away under `title`.
    pub fn listing(&mut self, title: &str, text: &str) -> &mut Self {
        let (title, text) = (escape(title), escape_within(text, BLOCK_BYTES));
        self.push(format!("<details><summary>{title}</summary><pre>{text}</pre></details>"))
    }

    pub fn write(self, path: &Path) -> Result<()> {
        folder::write(path, self.into_html())
    }

    fn text(&mut self, open: &str, text: &str, close: &str) -> &mut Self {
        if text.is_empty() { self } else { self.push(format!("{open}{}{close}", escape(text))) }
    }

    fn push(&mut self, html: String) -> &mut Self {
        self.blocks.push(Block { html, drawn: None });
        self
    }

    pub fn into_html(mut self) -> String {
        self.shrink_to_fit();
        let body: Vec<&str> = self.blocks.iter().map(|block| block.html.as_str()).collect();
        format!(
            include_str!("page.html"),
            title = self.title,
            style = include_str!("page.css"),
            body = body.join("\n"),
            script = include_str!("page.js"),
        )
    }

    fn bytes(&self) -> usize {
        self.blocks.iter().map(Block::bytes).sum()
    }

    fn largest(&self, among: impl Fn(&Block) -> bool) -> Option<usize> {
        let places = (0..self.blocks.len()).filter(|&at| among(&self.blocks[at]));
        places.max_by_key(|&at| self.blocks[at].bytes())
    }

    /// Thins the largest figure, again and again.
    fn thin_figures(&mut self) {
        while self.bytes() > BODY_BYTES
            && let Some(at) = self.largest(|b| b.drawn.is_some_and(|d| d.marks > FEWEST_MARKS))
            && let Some(drawn) = self.blocks[at].drawn
        {
            self.blocks[at] = Drawn { marks: drawn.marks / 2, ..drawn }.block();
        }
    }

    /// The earlier a figure stands, the more it matters, so each in turn takes what room is left.
    fn drop_late_figures(&mut self) {
        let text = self.blocks.iter().filter(|block| block.drawn.is_none());
        let mut room = BODY_BYTES.saturating_sub(text.map(Block::bytes).sum());
        self.blocks.retain(|block| {
            let needed = if block.drawn.is_some() { block.bytes() } else { 0 };
            room.checked_sub(needed).map(|left| room = left).is_some()
        });
    }

    fn shrink_to_fit(&mut self) {
        let all = self.blocks.len();
        self.thin_figures();
        self.drop_late_figures();
        while self.bytes() > BODY_BYTES
            && let Some(at) = self.largest(|_| true)
        {
            self.blocks.remove(at);
        }
        let dropped = all - self.blocks.len();
        if dropped > 0 {
            self.paragraph(&format!(
                "Figures and tables left out to keep this page under 5 MB: {dropped}."
            ));
        }
    }
}

impl<'a> Drawn<'a> {
    fn block(self) -> Block<'a> {
        let Self { figure, tables, marks } = self;
        let plot::Plot { svg, series, mut notes } = plot::draw(figure, tables, marks);
        let series = Vec::from_iter(series.iter().flatten());
        let (csv, whole) = numbers::csv(&series, VALUES_PER_MARK * marks);
        if !whole {
            notes.push("The CSV has the rows drawn; results.h5 has them all.".into());
        }
        let html = format!(
            "<figure data-name=\"{name}\" data-csv=\"{csv}\">\n<header><h3>{title}</h3>\
             <button data-save=\"svg\">Save SVG</button><button data-save=\"csv\">Save CSV</button>\
             </header>\n{svg}\n<figcaption>{caption} <small>{notes}</small></figcaption></figure>",
            name = file_stem(&figure.name, "figure"),
            csv = escape_within(&csv, usize::MAX),
            title = escape(&figure.title),
            caption = escape(&figure.caption),
            notes = escape(&notes.join(" ")),
        );
        Block { html, drawn: Some(self) }
    }
}

/// As many of the pieces as fit in a block, and their count.
fn bounded(pieces: impl Iterator<Item = String>) -> (String, usize) {
    let (mut html, mut count) = (String::new(), 0);
    for piece in pieces {
        if html.len() + piece.len() > BLOCK_BYTES {
            break;
        }
        html += &piece;
        count += 1;
    }
    (html, count)
}

#[cfg(test)]
mod tests;
