//! Draws each query's time beside the peer's.

use std::path::Path;

use plotters::prelude::*;

/// Each row is a query's name, our milliseconds and the peer's.
pub fn draw(rows: &[(&str, f64, f64)], file: &Path) {
    let times = || rows.iter().flat_map(|row| [row.1, row.2]);
    let range = times().fold(f64::MAX, f64::min) / 2.0..times().fold(0.0, f64::max) * 2.0;
    let area = SVGBackend::new(file, (960, 380)).into_drawing_area();
    area.fill(&WHITE).unwrap();
    let mut builder = ChartBuilder::on(&area);
    builder.margin(12).x_label_area_size(28).y_label_area_size(56);
    let mut chart = builder.build_cartesian_2d((0..rows.len() - 1).into_segmented(), range.log_scale()).unwrap();
    let name = |at: &SegmentValue<usize>| {
        if let SegmentValue::CenterOf(at) = at { rows[*at].0.to_owned() } else { String::new() }
    };
    let mut mesh = chart.configure_mesh();
    mesh.disable_x_mesh().max_light_lines(1).x_labels(rows.len()).x_label_formatter(&name).y_desc("milliseconds");
    mesh.y_label_formatter(&|time| time.to_string()).draw().unwrap();
    for (label, colour, is_ours) in
        [("Ontofold", RGBColor(0, 114, 178), true), ("the peer", RGBColor(213, 94, 0), false)]
    {
        let points =
            rows.iter().enumerate().map(|(at, row)| (SegmentValue::CenterOf(at), if is_ours { row.1 } else { row.2 }));
        let series = chart.draw_series(points.map(|point| Circle::new(point, 4, colour.filled()))).unwrap();
        series.label(label).legend(move |point| Circle::new(point, 4, colour.filled()));
    }
    chart.configure_series_labels().position(SeriesLabelPosition::UpperLeft).background_style(WHITE).draw().unwrap();
    area.present().unwrap();
}
