//! A figure as RGB pixels.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::{Figure, INK, Label, Line};

const FONT: (FontWeight, RasterHeight) = (FontWeight::Regular, RasterHeight::Size20);

struct Canvas {
    size: [usize; 2],
    pixels: Vec<[u8; 3]>,
}

/// Row by row.
pub fn pixels(figure: &Figure) -> Vec<u8> {
    let mut canvas =
        Canvas { size: figure.size, pixels: vec![[u8::MAX; 3]; figure.size[0] * figure.size[1]] };
    figure.lines.iter().for_each(|line| canvas.line(line));
    figure.labels.iter().for_each(|label| canvas.label(label));
    canvas.pixels.into_flattened()
}

impl Canvas {
    /// The ground is white and all ink darker, so keeping the darker colour joins strokes without a seam.
    fn paint(&mut self, [x, y]: [usize; 2], colour: [u8; 3], cover: f64) {
        if x < self.size[0] && y < self.size[1] {
            for (old, ink) in self.pixels[y * self.size[0] + x].iter_mut().zip(colour) {
                *old = (*old).min((255.0 - cover.clamp(0.0, 1.0) * f64::from(255 - ink)) as u8);
            }
        }
    }

    fn line(&mut self, Line { points, colour, width }: &Line) {
        let reach = width / 2.0 + 0.5;
        for (&[x0, y0], &[x1, y1]) in points.iter().zip(points.iter().skip(1)) {
            let near = |a: f64, b: f64| (a.min(b) - reach) as usize..=(a.max(b) + reach) as usize;
            let (dx, dy) = (x1 - x0, y1 - y0);
            for (x, y) in near(y0, y1).flat_map(|y| near(x0, x1).map(move |x| (x, y))) {
                let (px, py) = (x as f64 - x0, y as f64 - y0);
                let along = ((px * dx + py * dy) / (dx * dx + dy * dy).max(1e-12)).clamp(0.0, 1.0);
                self.paint([x, y], *colour, reach - (px - along * dx).hypot(py - along * dy));
            }
        }
    }

    fn label(&mut self, Label { text, at, anchor }: &Label) {
        let advance = get_raster_width(FONT.0, FONT.1);
        let left = (at[0] as usize).saturating_sub(text.len() * advance * anchor / 2);
        let top = (at[1] as usize).saturating_sub(FONT.1.val() / 2);
        for (index, glyph) in text.chars().filter_map(|c| get_raster(c, FONT.0, FONT.1)).enumerate() {
            for (y, row) in glyph.rows().enumerate() {
                for (x, &cover) in row.iter().enumerate() {
                    self.paint([left + index * advance + x, top + y], INK, f64::from(cover) / 255.0);
                }
            }
        }
    }
}
