//! Curves against the rank on a logarithmic scale, as SVG or PNG.

mod raster;

use std::fmt::Write;

pub use raster::pixels;

const PANEL: [f64; 2] = [620.0, 460.0];
/// Left, top, right and bottom.
const MARGINS: [f64; 4] = [90.0, 50.0, 36.0, 70.0];
/// Values further below the largest are rounding.
const MOST_DECADES: f64 = 17.0;
const INK: [u8; 3] = [0x22; 3];
const GRID: [u8; 3] = [0xdd; 3];
const CURVE: [u8; 3] = [0x1f, 0x5f, 0xb4];

pub struct Line {
    points: Vec<[f64; 2]>,
    colour: [u8; 3],
    width: f64,
}

pub struct Label {
    text: String,
    /// The middle of its height, and the place that `anchor` tells along its length.
    at: [f64; 2],
    /// 0 for its start, 1 for its middle and 2 for its end.
    anchor: usize,
}

pub struct Figure {
    pub size: [usize; 2],
    lines: Vec<Line>,
    labels: Vec<Label>,
}

/// 1, 2, 5, 10, 20 and so on.
pub fn round_numbers() -> impl Iterator<Item = usize> {
    (0..usize::MAX.ilog10() - 1).flat_map(|power| [1, 2, 5].map(|digit| digit * 10usize.pow(power)))
}

impl Figure {
    /// Panels side by side, each with a title and the values at ranks from 1 up.
    pub fn new(panels: &[(&str, &[f64])]) -> Self {
        let size = [PANEL[0] as usize * panels.len(), PANEL[1] as usize];
        let mut figure = Self { size, lines: Vec::new(), labels: Vec::new() };
        for (index, (title, values)) in panels.iter().enumerate() {
            figure.panel(index as f64 * PANEL[0], title, values);
        }
        figure
    }

    fn line(&mut self, points: &[[f64; 2]], colour: [u8; 3], width: f64) {
        self.lines.push(Line { points: points.into(), colour, width });
    }

    fn label(&mut self, text: impl ToString, at: [f64; 2], anchor: usize) {
        self.labels.push(Label { text: text.to_string(), at, anchor });
    }

    fn panel(&mut self, start: f64, title: &str, values: &[f64]) {
        let [left, top] = [start + MARGINS[0], MARGINS[1]];
        let [right, bottom] = [start + PANEL[0] - MARGINS[2], PANEL[1] - MARGINS[3]];
        let powers = || values.iter().map(|value| value.log10()).filter(|power| power.is_finite());
        let high = powers().reduce(f64::max).unwrap_or(0.0).ceil();
        let low = powers().fold(high - 1.0, f64::min).floor().max(high - MOST_DECADES);
        let x = |rank: usize| left + (right - left) * rank as f64 / values.len().max(1) as f64;
        let y = |power: f64| bottom - (bottom - top) * (power.max(low) - low) / (high - low);

        let step = round_numbers().find(|step| values.len() <= 7 * step).unwrap_or(1);
        for rank in (0..=values.len()).step_by(step) {
            self.line(&[[x(rank).round(), top], [x(rank).round(), bottom]], GRID, 1.0);
            self.label(rank, [x(rank), bottom + 18.0], 1);
        }
        let decades = (high - low) as usize;
        let digits: &[usize] = if decades <= 3 { &[1, 2, 5] } else { &[1] };
        for power in (low as i32..=high as i32).rev().step_by(decades.div_ceil(9)) {
            for &digit in digits.iter().filter(|&&digit| digit == 1 || power < high as i32) {
                let level = y(f64::from(power) + (digit as f64).log10()).round();
                self.line(&[[left, level], [right, level]], GRID, 1.0);
                let text = match power {
                    -4..=4 => format!("{:.*}", -power.min(0) as usize, digit as f64 * 10f64.powi(power)),
                    _ => format!("{digit}e{power}"),
                };
                self.label(text, [left - 10.0, level], 2);
            }
        }
        self.line(&[[left, top], [left, bottom], [right, bottom]], INK, 1.0);
        self.label(title, [left, top - 26.0], 0);
        self.label("rank", [(left + right) / 2.0, bottom + 46.0], 1);
        let curve: Vec<_> = values.iter().zip(1..).map(|(value, rank)| [x(rank), y(value.log10())]).collect();
        self.line(&curve, CURVE, 2.0);
        if curve.len() <= 50 {
            curve.iter().for_each(|&point| self.line(&[point; 2], CURVE, 6.0));
        }
    }

    pub fn svg(&self) -> String {
        let ([width, height], hex) = (self.size, |[r, g, b]: [u8; 3]| format!("#{r:02x}{g:02x}{b:02x}"));
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"16\" fill=\"{}\" \
             stroke-linecap=\"round\" stroke-linejoin=\"round\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n",
            hex(INK)
        );
        for Line { points, colour, width } in &self.lines {
            let points: Vec<_> = points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
            let (points, colour) = (points.join(" "), hex(*colour));
            let _ = writeln!(
                svg,
                r#"<polyline fill="none" stroke="{colour}" stroke-width="{width}" points="{points}"/>"#
            );
        }
        for Label { text, at: [x, y], anchor } in &self.labels {
            let (anchor, baseline) = (["start", "middle", "end"][*anchor], y + 5.5);
            let _ =
                writeln!(svg, r#"<text x="{x:.1}" y="{baseline:.1}" text-anchor="{anchor}">{text}</text>"#);
        }
        svg + "</svg>\n"
    }
}
