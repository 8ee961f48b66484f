//! The SVG backend that plotters draws on.
//!
//! Its stock backend rounds to whole pixels and spends an element on each mark. This one counts in
//! tenths of a pixel and joins marks of one style in one path, which makes rasters ten times smaller.

use std::convert::Infallible;
use std::fmt::Write;

use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
    FontStyle, FontTransform,
};

use crate::report::markup::escape;

type Done = Result<(), DrawingErrorKind<Infallible>>;

/// A length in pixels, in the canvas's units.
pub(super) fn dots(pixels: f64) -> i32 {
    (pixels * 10.0).round() as i32
}

/// Appends SVG elements to a string.
pub(super) struct Canvas<'a> {
    svg: &'a mut String,
    size: (u32, u32),
    /// That of the path which is still open.
    paint: Option<Paint>,
}

#[derive(Clone, Copy, PartialEq)]
struct Paint {
    rgb: (u8, u8, u8),
    alpha: f64,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Stroke(u32),
    Fill,
    /// Not smoothed, so that neighbours meet without a seam.
    Tiles,
}

impl<'a> Canvas<'a> {
    pub fn new(svg: &'a mut String, (width, height): (f64, f64)) -> Self {
        Self { svg, size: (dots(width) as u32, dots(height) as u32), paint: None }
    }

    /// The path data to append to, for marks of this style.
    fn path(&mut self, colour: BackendColor, kind: Kind) -> &mut String {
        let paint = Paint { rgb: colour.rgb, alpha: colour.alpha, kind };
        if self.paint != Some(paint) {
            self.close_path();
            let hex = hex(colour);
            *self.svg += &match kind {
                Kind::Stroke(width) => {
                    format!(r#"<path fill="none" stroke="{hex}" stroke-width="{width}""#)
                }
                Kind::Fill => format!(r#"<path fill="{hex}""#),
                Kind::Tiles => format!(r#"<path fill="{hex}" shape-rendering="crispEdges""#),
            };
            if colour.alpha < 1.0 {
                let _ = write!(self.svg, r#" opacity="{}""#, colour.alpha);
            }
            *self.svg += r#" d=""#;
            self.paint = Some(paint);
        }
        self.svg
    }

    fn close_path(&mut self) {
        if self.paint.take().is_some() {
            *self.svg += "\"/>\n";
        }
    }

    fn trace(&mut self, points: &[BackendCoord], colour: BackendColor, kind: Kind) {
        let [(x, y), _, ..] = points else { return };
        if colour.alpha > 0.0 {
            let data = self.path(colour, kind);
            let _ = write!(data, "M{x} {y}l");
            for [from, to] in points.array_windows() {
                let _ = write!(data, "{} {} ", to.0 - from.0, to.1 - from.1);
            }
            data.pop();
        }
    }
}

impl Drop for Canvas<'_> {
    fn drop(&mut self) {
        self.close_path();
    }
}

fn hex(BackendColor { rgb: (red, green, blue), .. }: BackendColor) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

impl DrawingBackend for Canvas<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size
    }

    fn ensure_prepared(&mut self) -> Done {
        Ok(())
    }

    fn present(&mut self) -> Done {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Done {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_line<S: BackendStyle>(&mut self, a: BackendCoord, b: BackendCoord, style: &S) -> Done {
        self.draw_path([a, b], style)
    }

    fn draw_path<S, I>(&mut self, path: I, style: &S) -> Done
    where
        S: BackendStyle,
        I: IntoIterator<Item = BackendCoord>,
    {
        self.trace(&Vec::from_iter(path), style.color(), Kind::Stroke(style.stroke_width()));
        Ok(())
    }

    fn fill_polygon<S, I>(&mut self, corners: I, style: &S) -> Done
    where
        S: BackendStyle,
        I: IntoIterator<Item = BackendCoord>,
    {
        self.trace(&Vec::from_iter(corners), style.color(), Kind::Fill);
        Ok(())
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        (left, top): BackendCoord,
        (right, bottom): BackendCoord,
        style: &S,
        fill: bool,
    ) -> Done {
        let kind = if fill { Kind::Tiles } else { Kind::Stroke(style.stroke_width()) };
        let (width, height) = (right - left, bottom - top);
        let data = self.path(style.color(), kind);
        let _ = write!(data, "M{left} {top}h{width}v{height}h{}z", -width);
        Ok(())
    }

    fn draw_circle<S: BackendStyle>(
        &mut self,
        (x, y): BackendCoord,
        radius: u32,
        style: &S,
        fill: bool,
    ) -> Done {
        let kind = if fill { Kind::Fill } else { Kind::Stroke(style.stroke_width()) };
        let (r, across) = (radius as i32, 2 * radius);
        let data = self.path(style.color(), kind);
        let _ = write!(data, "M{} {y}a{r} {r} 0 1 0 {across} 0a{r} {r} 0 1 0-{across} 0", x - r);
        Ok(())
    }

    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: BackendCoord) -> Done {
        if text.is_empty() {
            return Ok(());
        }
        self.close_path();
        let (x, y) = at;
        let anchor = match style.anchor().h_pos {
            HPos::Left => "start",
            HPos::Center => "middle",
            HPos::Right => "end",
        };
        // Drawing programs ignore `dominant-baseline`, so the baseline is placed here.
        let drop = match style.anchor().v_pos {
            VPos::Top => 0.8,
            VPos::Center => 0.35,
            VPos::Bottom => -0.25,
        };
        let (size, colour) = (style.size(), hex(style.color()));
        let baseline = y + (drop * size) as i32;
        let _ = write!(
            self.svg,
            r#"<text x="{x}" y="{baseline}" font-size="{size}" fill="{colour}" text-anchor="{anchor}""#
        );
        if matches!(style.style(), FontStyle::Bold) {
            *self.svg += r#" font-weight="bold""#;
        }
        // Both vertical axes read upwards.
        if !matches!(style.transform(), FontTransform::None) {
            let _ = write!(self.svg, r#" transform="rotate(-90 {x} {y})""#);
        }
        let _ = writeln!(self.svg, ">{}</text>", escape(text));
        Ok(())
    }
}
