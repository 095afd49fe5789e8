//! The readers and the writers, against one another and against bad input.

use super::*;

fn read(content: &str) -> Result<Mapping> {
    parse(&Text::new("m", content), &mut Vec::new())
}

/// A mapping's statements, a line each, spelt without the writers.
fn statements(mapping: &Mapping) -> Vec<String> {
    fn value(value: &Value) -> String {
        let part = |part: &TemplatePart| match part {
            TemplatePart::Text(text) => text.clone(),
            TemplatePart::Column(column) => format!("«{}»", column.name),
        };
        match value {
            Value::Column(column) => format!("column {}", column.name),
            Value::Template(parts) => parts.iter().map(part).collect(),
        }
    }
    fn term(term: &TermMap) -> String {
        match &term.maker {
            TermMaker::Constant(constant) => constant.to_string(),
            TermMaker::Iri(text) => format!("<{}>", value(text)),
            TermMaker::Blank(text) => format!("_:{}", value(text)),
            TermMaker::RowBlank => "[]".to_owned(),
            TermMaker::Literal(text, datatype) => {
                format!("'{}'{}", value(text), datatype.iter().map(|it| format!("^^{it}")).collect::<String>())
            }
            TermMaker::Tagged(text, language) => format!("'{}'@{}", value(text), value(language)),
        }
    }
    fn table(table: &LogicalTable) -> String {
        let keys: Vec<Vec<_>> =
            table.keys.iter().map(|key| key.iter().map(|it| it.name.to_string()).collect()).collect();
        let keys = if keys.is_empty() { String::new() } else { format!(" {keys:?}") };
        match &table.rows {
            Rows::Table(name) => format!("{name}{keys}"),
            Rows::Query(query) => format!("({query}){keys}"),
        }
    }
    let mut lines: Vec<_> =
        mapping.complete.iter().map(|name| format!("complete {name}")).chain(mapping.base.clone()).collect();
    for relation in &mapping.relations {
        lines.push(format!(
            "{}: {}{:?}",
            table(&relation.table),
            relation.predicate,
            relation.terms.iter().map(term).collect::<Vec<_>>()
        ));
    }
    for map in &mapping.triples_maps {
        for statement in &map.predicate_objects {
            let graphs: String =
                map.graphs.iter().chain(&statement.graphs).map(|graph| format!(" {}", term(graph))).collect();
            for object in &statement.objects {
                let object = match object {
                    ObjectMap::Term(object) => term(object),
                    ObjectMap::Parent { parent, conditions, .. } => {
                        let on: String =
                            conditions.iter().map(|it| format!(" on {}={}", it.child.name, it.parent.name)).collect();
                        format!(
                            "{} of {}{on}",
                            term(&mapping.triples_maps[*parent].subject),
                            table(&mapping.triples_maps[*parent].table)
                        )
                    }
                };
                let line = |predicate| {
                    format!("{}: {} {} {object}{graphs}", table(&map.table), term(&map.subject), term(predicate))
                };
                lines.extend(statement.predicates.iter().map(line));
            }
        }
    }
    let short = |line: &String| {
        line.replace("http://e/", ":")
            .replace(oxrdf::vocab::rdf::TYPE.as_str(), "a")
            .replace("http://www.w3.org/2001/XMLSchema#", "")
    };
    let mut lines: Vec<_> = lines.iter().map(short).collect();
    lines.sort();
    lines
}

#[track_caller]
fn assert_says(content: &str, expected: &[&str]) {
    let mut expected = expected.to_vec();
    expected.sort_unstable();
    assert_eq!(statements(&read(content).unwrap()), expected);
}

const YAML: &str = r#"prefixes: {ex: "http://e/"}
external: {unit: km}
sources:
  people: {table: '"S s".person', access: ignored, credentials: {password: x}, keys: [id, [a, '"B"']]}
mappings:
  person: &person
    source: people
    s: ex:p/$(id)
    po:
      - [a, [ex:Person, ex:k/$(kind)]]
      - [ex:name, [[$(name), en~lang], [$("N(o)m"), $(lang)~lang]]]
      - [ex:m, '$((a\)) $(f(b))']
      - [ex:n, 1.50, xsd:decimal]
      - {predicates: ex:d, objects: {value: '\$(x) {$(d)} $(_unit)'}, g: ex:g}
      - [ex:page, [$(url)~iri, {template: $(slug), type: iri}, ex:x~literal]]
      - p: ex:in
        i: ex:has
        o: {mapping: team, condition: {fn: equal, pms: [[str1, $(id), o], [str2, $(team)]]}}
  team:
    sources: [{query: "SELECT 1\n  FROM t -- 'x'"}]
    subject: {value: t$(id), type: blank}
  note: {<<: *person, s: {type: blank}, po: [[ex:of, {mapping: person}]]}
relations:
  ex:r: {sources: {table: t}, terms: [$(a), ex:$(b)~iri, [$(c), xsd:date]]}
complete: ex:Person
"#;

#[test]
fn reads_the_spellings_of_yarrrml() {
    let (people, team) = (r#""S s".person [["id"], ["a", "\"B\""]]"#, "(SELECT 1\n  FROM t -- 'x')");
    let of_person = [
        "<a> <:Person>",
        "<a> <:k/«kind»>",
        "<:name> 'column name'@en",
        "<:name> 'column \"N(o)m\"'@column lang",
        "<:m> '«(a)» «f(b)»'",
        "<:n> \"1.50\"^^<decimal>",
        "<:d> '$(x) {«d»} km' <:g>",
        "<:page> <column url>",
        "<:page> <«slug»>",
        "<:page> \"ex:x\"",
        &format!("<:in> _:t«id» of {team} on team=id"),
    ];
    let others = [
        format!("{team}: _:t«id» <:has> <:p/«id»> of {people} on id=team"),
        format!("{people}: [] <:of> <:p/«id»> of {people}"),
        r#"t: <:r>["'column a'", "<:«b»>", "'column c'^^<date>"]"#.to_owned(),
        "complete <:Person>".to_owned(),
    ];
    let expected: Vec<_> = of_person.iter().map(|rest| format!("{people}: <:p/«id»> {rest}")).chain(others).collect();
    assert_says(YAML, &expected.iter().map(String::as_str).collect::<Vec<_>>());
}

const R2RML: &str = r#"@prefix rr: <http://www.w3.org/ns/r2rml#> . @prefix : <http://e/> . @base <http://b/> .
<#M> rr:logicalTable [ rr:tableName "\"T\"" ] ;
  rr:subjectMap [ rr:template "x/{\"a\\}\"}" ; rr:class :C ; rr:graph rr:defaultGraph ] ;
  rr:predicateObjectMap [ rr:predicate :p ; rr:object 1 ;
    rr:objectMap [ rr:column "c" ], [ rr:template "{c}" ], [ rr:template "\\{{c}" ; rr:language "en" ], [ rr:template "rel" ],
      [ rr:parentTriplesMap <#M> ; rr:joinCondition [ rr:child "a" ; rr:parent "b" ] ] ] .
"#;

#[test]
fn reads_r2rml() {
    let rests = [
        "<a> <:C>",
        "<:p> \"1\"^^<integer>",
        "<:p> 'column c'",
        "<:p> <«c»>",
        "<:p> '{«c»'@en",
        "<:p> <rel>",
        "<:p> <x/«\"a}\"»> of \"T\" on a=b",
    ];
    let expected = rests.map(|rest| format!("\"T\": <x/«\"a}}\"»> {rest} <http://www.w3.org/ns/r2rml#defaultGraph>"));
    assert_says(R2RML, &expected.iter().map(String::as_str).chain(["http://b/"]).collect::<Vec<_>>());
}

const OBDA: &str = r#"[PrefixDeclaration]
:		http://e/

[SourceDeclaration]
password	x

[MappingDeclaration] @collection [[
; a comment
mappingId	one two
target		:t/{t.id} a :T ; :p {"A b"}@en, "x \"{y}\"", <{url}>, {d}^^xsd:date, 5.
			GRAPH :g/{g} { _:b{id} :q true . }
source		SELECT t.*,
source FROM t
]]
"#;

#[test]
fn reads_obda() {
    let rests = [
        "<a> <:T>",
        "<:p> 'column \"A b\"'@en",
        "<:p> 'x \"«y»\"'",
        "<:p> <column url>",
        "<:p> 'column d'^^<date>",
        "<:p> \"5\"^^<integer>",
    ];
    let triples = rests
        .map(|rest| format!("<:t/«id»> {rest}"))
        .into_iter()
        .chain(["_:b«id» <:q> \"true\"^^<boolean> <:g/«g»>".to_owned()]);
    let expected: Vec<_> = triples.map(|triple| format!("(SELECT t.*,\nsource FROM t): {triple}")).collect();
    assert_says(OBDA, &expected.iter().map(String::as_str).collect::<Vec<_>>());
}

#[test]
fn in_obda_quotes_make_a_string_and_a_table_must_be_the_columns_own() {
    let obda = |object: &str, items: &str| {
        format!(
            "[MappingDeclaration] @collection [[\nmappingId m\ntarget <a:s> <a:p> {object} .\nsource SELECT {items} FROM b, p\n]]"
        )
    };
    let object = |written| match &read(&obda(written, "*")).unwrap().triples_maps[0].predicate_objects[0].objects[0] {
        ObjectMap::Term(TermMap { maker: TermMaker::Literal(_, datatype), .. }) => datatype.clone(),
        other => panic!("{other:?}"),
    };
    assert_eq!(object("{n}"), None);
    assert_eq!(object("\"{n}\""), Some(oxrdf::vocab::xsd::STRING.into()));
    assert_eq!(object("\"{n}\"^^xsd:date"), Some(oxrdf::vocab::xsd::DATE.into()));
    for items in ["P.name", "name", "p.*", "*", "s.p.name AS name", "upper(p.name) AS name"] {
        assert!(read(&obda("{p.name}", items)).is_ok(), "{items}");
    }
    for items in ["b.name, p.name AS place", "b.*", "b.name AS name", "p.title AS name"] {
        assert!(
            read(&obda("{p.name}", items)).unwrap_err().to_string().contains("does not select `p.name`"),
            "{items}"
        );
    }
}

/// Whatever a reader takes, both writers keep; and whatever it refuses, it refuses without a panic.
#[test]
fn conversion_loses_nothing_of_any_mutant() {
    for (name, sample) in [("m.yml", YAML), ("m.ttl", R2RML), ("m.obda", OBDA)] {
        let mut converted = 0;
        for content in std::iter::once(sample.to_owned()).chain(input::mutants(sample, 1500)) {
            let mapping = match parse(&Text::new(name, content.as_str()), &mut Vec::new()) {
                Ok(mapping) => mapping,
                Err(error) => {
                    assert!(error.render(false).contains(name), "{content}\n{error}");
                    continue;
                }
            };
            for format in [Format::Yarrrml, Format::R2rml] {
                let written = write(&mapping, format).unwrap();
                let again = read(&written).unwrap_or_else(|error| panic!("{error}\n{written}"));
                assert_eq!(statements(&again), statements(&mapping), "{written}");
            }
            converted += 1;
        }
        assert!(converted > 20, "{name}: {converted}");
    }
}

#[track_caller]
fn assert_faults(content: &str, expected: &[&str]) {
    let message = read(content).unwrap_err().to_string();
    assert_eq!(message.lines().count(), expected.len(), "{message}");
    for (line, expected) in message.lines().zip(expected) {
        assert!(line.starts_with(expected), "{line}\n{expected}");
    }
}

#[test]
fn reports_every_fault_of_yarrrml() {
    let content = "prefixes: {ex: 'http://e/'}
mappings:
  a:
    sources: [[a.csv~csv]]
    subjcet: ex:a
    po:
      - [exx:p, $(a)]
      - [ex:p, {function: grel:toUpperCase}]
      - [ex:p, $(a), english~lang]
      - [ex:p, {mapping: c}]
      - [ex:p, $(a]
  b: {sources: {table: t}, s: ex:b, po: [[ex:p, {mapping: bb}]]}
";
    let expected = [
        "m:4:16: CSV sources are not supported",
        "m:5:5: unknown key `subjcet` (did you mean `subject`?)",
        "m:7:10: the prefix `exx:` is not declared (did you mean `ex`?)",
        "m:8:27: the function `grel:toUpperCase` is not supported",
        "m:9:22: `english` is not a language tag",
        "m:11:16: a `$(` in `$(a` is never closed",
        "m:12:59: no mapping is named `bb` (did you mean `b`?)",
    ];
    assert_faults(content, &expected);
}

#[test]
fn reports_every_fault_of_r2rml_and_obda() {
    let content = "@prefix rr: <http://www.w3.org/ns/r2rml#> .
<#A> rr:logicalTable [ rr:tableName \"t\" ] ;
  rr:subjectMap [ rr:column \"c\" ; rr:termType rr:Literal ] ;
  rr:predicateObjectMap [ rr:predicate <a:p> ; rr:objectMap [ rr:template \"{x\" ] ] .
<#B> rr:subject <a:s> ; rr:logicalTabel [] .
";
    let expected = [
        "m:3:3: only an object",
        "m:4:75: the template `{x` has",
        "m:5:1: the triples map `B` needs `rr:logicalTable`",
        "m:5:28: R2RML has no property",
    ];
    assert_faults(content, &expected);
    let content = "[MappingDeclaration] @collection [[\nmappingId a\ntarget no:s a <a:C> .\nsource SELECT 1\n\nmappingId b\nsource SELECT 2\n";
    assert_faults(
        content,
        &["m:3:8: the prefix `no:`", "m:6:11: this mapping has no `target`", "m:7:16: the file ends"],
    );
}

#[test]
fn nothing_is_read_into_a_mapping_that_it_does_not_say() {
    let obda = "[MappingDeclaration] @collection [[\nmappingId a\ntarget <a:s> <a:p> {x}\n; <a:secret> {y}\n .\nsource SELECT 1\n]]";
    assert!(!statements(&read(obda).unwrap()).concat().contains("secret"));
    let yaml =
        |rest| format!("mappings: {{m: {{sources: {{table: t}}, s: 'urn:s', po: [[time:hour, $(h)], {rest}]}}}}");
    assert!(statements(&read(&yaml("['urn:p', time:$(t)]")).unwrap()).concat().contains("'time:«t»'"));
    assert!(read(&yaml("['urn:p', [$(t), en~lang]]")).unwrap_err().to_string().contains("is a language"));
}
