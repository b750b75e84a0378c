//! The few SVG shapes that the pictures are made of.

use super::escape;
use unicode_width::UnicodeWidthChar;

pub(super) const INK: &str = "#1f2328";
pub(super) const GREY: &str = "#59636e";
pub(super) const BLUE: &str = "#0a5bc4";
pub(super) const RED: &str = "#cf222e";
pub(super) const GREEN: &str = "#1a7f37";
pub(super) const WHITE: &str = "#ffffff";

pub(super) const MARGIN: f64 = 12.0;

#[derive(Clone, Copy)]
pub(super) struct Font {
    pub size: f64,
    pub colour: &'static str,
}

impl Font {
    pub const WORD: Self = Self { size: 15.0, colour: INK };
    pub const LABEL: Self = Self { size: 11.0, colour: GREY };

    pub fn coloured(self, colour: &'static str) -> Self {
        Self { colour, ..self }
    }

    /// A generous guess, since the viewer chooses the typeface.
    pub fn width(self, text: &str) -> f64 {
        let ems = |letter: char| match (letter, letter.width()) {
            (_, Some(0)) => 0.0,
            ('m' | 'w' | 'M' | 'W' | '@' | '%' | '—' | '…', _) | (_, Some(2..)) => 1.0,
            ('i' | 'j' | 'l' | 't' | 'f' | 'r' | '.' | ',' | ':' | ';' | '\'' | '!' | '(' | ')' | ' ', _) => 0.36,
            _ if letter.is_alphanumeric() && !letter.is_uppercase() => 0.61,
            _ => 0.75,
        };
        self.size * text.chars().map(ems).sum::<f64>()
    }
}

/// Shapes in the order they are painted. The `y` of a text is its middle.
#[derive(Default)]
pub(super) struct Canvas(String);

impl Canvas {
    pub fn text(&mut self, x: f64, y: f64, font: Font, text: &str) {
        self.place_text(x, y, font, text, "text-anchor=\"middle\"");
    }

    pub fn text_from(&mut self, left: f64, y: f64, font: Font, text: &str) {
        self.place_text(left, y, font, text, "text-anchor=\"start\"");
    }

    pub fn text_until(&mut self, right: f64, y: f64, font: Font, text: &str) {
        self.place_text(right, y, font, text, "text-anchor=\"end\"");
    }

    pub fn text_upward(&mut self, x: f64, bottom: f64, font: Font, text: &str) {
        self.place_text(x, bottom, font, text, &format!("transform=\"rotate(-90 {x:.1} {bottom:.1})\""));
    }

    fn place_text(&mut self, x: f64, y: f64, Font { size, colour }: Font, text: &str, placement: &str) {
        let (baseline, text) = (y + 0.35 * size, escape::xml(text));
        self.0 += &format!(
            "<text x=\"{x:.1}\" y=\"{baseline:.1}\" font-size=\"{size}\" fill=\"{colour}\" {placement}>{text}</text>\n"
        );
    }

    pub fn path(&mut self, path: &str, colour: &str) {
        self.0 += &format!("<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.2\"/>\n");
    }

    pub fn line(&mut self, from: (f64, f64), to: (f64, f64), colour: &str) {
        self.path(&format!("M{:.1} {:.1}L{:.1} {:.1}", from.0, from.1, to.0, to.1), colour);
    }

    /// Points down if `direction` is 1, up if it is -1.
    pub fn arrowhead(&mut self, x: f64, tip: f64, direction: f64, colour: &str) {
        self.0 += &format!("<path d=\"M{x:.1} {tip:.1}l-3.2 {}h6.4z\" fill=\"{colour}\"/>\n", -7.0 * direction);
    }

    /// A filled box, with a tip that shows under the pointer.
    pub fn rectangle(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), fill: &str, tip: Option<&str>) {
        let end = tip.map_or("/>".to_owned(), |tip| format!("><title>{}</title></rect>", escape::xml(tip)));
        self.0 += &format!(
            "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"{fill}\"{end}\n"
        );
    }

    /// The picture of all that lies between the origin and this corner, on white, with a margin.
    pub fn finish(self, width: f64, height: f64) -> String {
        let (width, height) = ((width + 2.0 * MARGIN).ceil(), (height + 2.0 * MARGIN).ceil());
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"-{MARGIN} -{MARGIN} {width} {height}\" font-family=\"Helvetica, Arial, sans-serif\">\n\
             <rect x=\"-{MARGIN}\" y=\"-{MARGIN}\" width=\"{width}\" height=\"{height}\" fill=\"{WHITE}\"/>\n{}</svg>\n",
            self.0
        )
    }
}
