//! Draws a comparison: a row for each query, with its times on the left and its threshold on the right.

use plotters::chart::MeshStyle;
use plotters::coord::Shift;
use plotters::prelude::*;

use super::comparison::{Compared, Comparison, Times};
use crate::input::{Error, Result};

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
type TimesOf = fn(&Compared) -> Option<Times>;

const FONT: (&str, u32) = ("sans-serif", 15);
const ROW_HEIGHT: u32 = 20;
/// Okabe and Ito's colours, which the colour-blind can tell apart.
const WAYS: [(&str, RGBColor, TimesOf); 3] = [
    ("reformulation, on Triple", RGBColor(213, 94, 0), |query| query.reformulate),
    ("evaluation, on Sat", RGBColor(0, 114, 178), |query| query.saturate),
    ("the virtual graph", RGBColor(0, 158, 115), |query| query.mapped),
];

impl Comparison {
    pub(crate) fn svg(&self) -> Result<String> {
        let mut text = String::new();
        let size = (1000, 150 + ROW_HEIGHT * self.queries.len() as u32);
        let drawn = self.draw(SVGBackend::with_string(&mut text, size).into_drawing_area());
        drawn.map_err(|error| Error::internal(format!("cannot draw the plot: {error}")))?;
        Ok(text)
    }

    fn draw(&self, page: DrawingArea<SVGBackend<'_>, Shift>) -> Drawn {
        page.fill(&WHITE)?;
        let (head, body) = page.split_vertically(64);
        head.draw(&Text::new(self.cost().unwrap_or_default(), (16, 12), ("sans-serif", 19)))?;
        let (left, right) = body.split_horizontally(680);
        // Rows count from the bottom, with a blank one at each end.
        let top = self.queries.len() as i32 + 1;
        let rows = || (1..top).rev().zip(&self.queries);
        let label = |row: &i32| match rows().find(|(at, _)| at == row) {
            Some((_, Compared { name, union: Some(size), .. })) => format!("{name} ({size})"),
            found => found.map(|(_, query)| query.name.clone()).unwrap_or_default(),
        };

        let times = || self.queries.iter().flat_map(|query| WAYS.iter().filter_map(|(.., of)| of(query)));
        let span = decades(times().flat_map(|times| [times.min_ms, times.max_ms]));
        let widest = (1..top).map(|row| label(&row).chars().count()).max().unwrap_or_default() as u32;
        let mut chart = ChartBuilder::on(&left);
        chart.margin(10).margin_right(24).x_label_area_size(46).y_label_area_size((30 + 8 * widest).min(340));
        let mut chart = chart.build_cartesian_2d(span.log_scale(), 0..top)?;
        let mut mesh = chart.configure_mesh();
        style(&mut mesh);
        mesh.y_labels(top as usize + 1).y_label_formatter(&label).y_desc("query (size of its union)");
        mesh.x_desc("milliseconds: median and range").draw()?;
        for (at, (name, colour, of)) in (0..).zip(WAYS) {
            let points = || rows().filter_map(|(row, query)| Some((row, of(query)?)));
            if points().next().is_some() {
                head.draw(&Circle::new((22 + 220 * at, 50), 5, colour.filled()))?;
                head.draw(&Text::new(name, (34 + 220 * at, 44), FONT))?;
            }
            chart.draw_series(
                points().map(|(row, times)| PathElement::new([(times.min_ms, row), (times.max_ms, row)], colour)),
            )?;
            chart.draw_series(
                points().map(|(row, times)| Circle::new((times.median_ms, row), 6 - at, colour.mix(0.85).filled())),
            )?;
        }

        let span = decades(self.queries.iter().filter_map(|query| Some(query.threshold? as f64)).chain([1.0]));
        let mut chart = ChartBuilder::on(&right);
        chart.margin(10).margin_right(30).x_label_area_size(46);
        let mut chart = chart.build_cartesian_2d(span.log_scale(), 0..top)?;
        let mut mesh = chart.configure_mesh();
        style(mesh.x_labels(7));
        mesh.y_labels(top as usize + 1).x_desc("runs until saturation has paid").draw()?;
        for (row, query) in rows().filter(|(_, query)| query.ratio().is_some()) {
            match query.threshold {
                Some(runs) => chart.draw_series([PathElement::new(
                    [(1.0, row), (runs as f64, row)],
                    BLACK.mix(0.5).stroke_width(9),
                )])?,
                None => chart.draw_series([EmptyElement::at((1.0, row)) + Text::new("never", (2, -6), FONT)])?,
            };
        }
        page.present()
    }
}

/// Faint lines, and plain numbers along the bottom.
fn style<X: Ranged<ValueType = f64>, Y: Ranged, B: DrawingBackend>(mesh: &mut MeshStyle<'_, '_, X, Y, B>) {
    mesh.max_light_lines(1).light_line_style(TRANSPARENT).bold_line_style(BLACK.mix(0.08));
    mesh.label_style(FONT).x_label_formatter(&plain);
}

/// The powers of ten around the values.
fn decades(values: impl Iterator<Item = f64>) -> std::ops::Range<f64> {
    let range = values.map(|value| (value, value)).reduce(|(low, high), (value, _)| (low.min(value), high.max(value)));
    let (low, high) = range.unwrap_or((1.0, 1.0));
    10_f64.powf(low.max(1e-3).log10().floor())..10_f64.powf(high.max(1e-3).log10().floor() + 1.0)
}

fn plain(value: &f64) -> String {
    match *value {
        1e6.. => format!("{}M", value / 1e6),
        1e3.. => format!("{}k", value / 1e3),
        _ => format!("{}", (value * 1e3).round() / 1e3),
    }
}
