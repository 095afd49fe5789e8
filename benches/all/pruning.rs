//! Mora and Corcho's experiment: clauses and time under each pruning, as the covered share of predicates falls.
//!
//! It runs on the REQUIEM ontologies. `ONTOFOLD_PLOT` names an SVG file for the plot.

use ontofold::{Config, Engine, Pruning};
use plotters::prelude::*;
use serde_json::Value;

use crate::harness::{Scratch, block_on};
use crate::measure::data_folder;
use crate::reasoning::{Account, ontologies};

const MODES: [Pruning; 3] = [Pruning::None, Pruning::Global, Pruning::First];
const MEASURES: [&str; 3] = ["Clauses kept", "Clauses of the program", "Microseconds to rewrite"];
/// How many random choices of the covered predicates are averaged.
const DRAWS: u64 = 5;

/// A percentage of covered predicates, with the mean of each measure under each mode.
type Row = (usize, [[f64; 3]; 3]);

pub fn experiment() {
    let Some(folder) = data_folder("requiem") else { return };
    let scratch = Scratch::new("CREATE TABLE pair (a int NOT NULL, b int NOT NULL)");
    let mut rows: Vec<Row> = (1..=10).rev().map(|tenths| (tenths * 10, Default::default())).collect();
    let ontologies = ontologies(&folder);
    let samples = (DRAWS as usize * ontologies.iter().map(|(_, queries)| queries.len()).sum::<usize>()) as f64;
    for (ontology, queries) in &ontologies {
        let config = Config::new().database(&scratch.url).ontology(ontology);
        let unmapped = block_on(Engine::open(config.clone())).unwrap();
        let mut predicates =
            Account::of(&unmapped, &queries[0], Pruning::None).0["predicates"].as_array().unwrap().clone();
        for draw in 0..DRAWS {
            fastrand::Rng::with_seed(draw).shuffle(&mut predicates);
            for (share, means) in &mut rows {
                scratch.file("m.yml", mapping(&predicates[..(predicates.len() * *share).div_ceil(100)]));
                let engine = block_on(Engine::open(config.clone().mapping(scratch.path("m.yml")))).unwrap();
                for (query, (mode, pruning)) in
                    queries.iter().flat_map(|query| MODES.into_iter().enumerate().map(move |it| (query, it)))
                {
                    let account = Account::of(&engine, query, pruning);
                    let values = [
                        account.count("kept") as f64,
                        account.count("program") as f64,
                        account.milliseconds(false) * 1e3,
                    ];
                    means.iter_mut().zip(values).for_each(|(mean, value)| mean[mode] += value / samples);
                }
            }
        }
    }
    println!(
        "| covered | {} |",
        MEASURES.map(|measure| format!("{measure}: none | global | first").to_lowercase()).join(" | ")
    );
    println!("|{}", " ---: |".repeat(10));
    for (share, means) in &rows {
        println!("| {share}% |{}", means.iter().flatten().map(|mean| format!(" {mean:.1} |")).collect::<String>());
    }
    if let Some(file) = std::env::var_os("ONTOFOLD_PLOT") {
        plot(&rows, file.as_ref());
    }
}

fn mapping(predicates: &[Value]) -> String {
    let statement = |predicate: &Value| match predicate["kind"].as_str() {
        Some("class") => format!("{{p: a, o: {{value: {}, type: iri}}}}", predicate["iri"]),
        _ => format!("[{}, 'http://e/$(b)~iri']", predicate["iri"]),
    };
    let statements: Vec<_> = predicates.iter().map(statement).collect();
    format!("mappings: {{pair: {{sources: [{{table: pair}}], s: 'http://e/$(a)', po: [{}]}}}}", statements.join(", "))
}

fn plot(rows: &[Row], file: &std::path::Path) {
    let colours = [RGBColor(110, 110, 110), RGBColor(0, 114, 178), RGBColor(213, 94, 0)];
    let page = SVGBackend::new(file, (1020, 340)).into_drawing_area();
    page.fill(&WHITE).unwrap();
    for (measure, (panel, title)) in page.split_evenly((1, 3)).iter().zip(MEASURES).enumerate() {
        let top = rows.iter().flat_map(|(_, means)| means[measure]).fold(0.0, f64::max) * 1.4;
        let mut chart = ChartBuilder::on(panel);
        chart.caption(title, ("sans-serif", 20)).margin(14).x_label_area_size(42).y_label_area_size(38);
        let mut chart = chart.build_cartesian_2d(10..100, 0.0..top).unwrap();
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.08)).label_style(("sans-serif", 15));
        mesh.x_desc("covered predicates, %")
            .y_labels(6)
            .y_label_formatter(&|value| format!("{value:.0}"))
            .draw()
            .unwrap();
        for (mode, (pruning, colour)) in MODES.into_iter().zip(colours).enumerate() {
            let (points, style) =
                (rows.iter().map(|(share, means)| (*share as i32, means[measure][mode])), colour.stroke_width(2));
            let series = chart.draw_series(LineSeries::new(points, style)).unwrap();
            series.label(pruning.to_string()).legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        }
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::UpperRight).label_font(("sans-serif", 15)).draw().unwrap();
    }
    page.present().unwrap();
}
