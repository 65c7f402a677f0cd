//! The SVG elements that a picture is made of.

use std::fmt::Display;

/// Shapes and text, in the order in which they are painted. `style.css` gives each class its look.
#[derive(Default)]
pub struct Canvas(Vec<String>);

/// A rectangle's left edge, top edge, width and height.
pub type Area = [i32; 4];

/// A program's text, made fit for XML, which allows no control characters.
fn escape(text: impl Display) -> String {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    let text = text.to_string().replace(is_forbidden, " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

impl Canvas {
    pub fn rectangle(&mut self, class: &str, [x, y, width, height]: Area) {
        self.0.push(format!(
            r#"<rect class="{class}" x="{x}" y="{y}" width="{width}" height="{height}" rx="4"/>"#
        ));
    }

    pub fn circle(&mut self, class: &str, x: i32, y: i32, radius: i32) {
        self.0.push(format!(r#"<circle class="{class}" cx="{x}" cy="{y}" r="{radius}"/>"#));
    }

    pub fn path(&mut self, class: &str, steps: &str) {
        self.0.push(format!(r#"<path class="{class}" d="{steps}"/>"#));
    }

    /// The middle of a small letter is at `y`.
    pub fn text(&mut self, class: &str, x: i32, y: i32, text: impl Display) {
        let (baseline, text) = (y + 4, escape(text));
        self.0.push(format!(r#"<text class="{class}" x="{x}" y="{baseline}">{text}</text>"#));
    }

    /// The whole file. It has a background of its own, so it can be read on any page, even where the
    /// page's theme is not the one that the browser reports.
    pub fn finish(self, title: &str, width: i32, height: i32) -> String {
        let (title, style, shapes) = (escape(title), include_str!("style.css"), self.0.join("\n"));
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img">
<title>{title}</title>
<style>
{style}</style>
<pattern id="stripes" width="6" height="6" patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><path class="stripe" d="M3 0V6"/></pattern>
<rect class="paper" width="{width}" height="{height}" rx="8"/>
{shapes}
</svg>
"#
        )
    }
}
