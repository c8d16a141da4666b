//! The `submission_metadata.yml` of a Gradescope export.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use yaml_rust2::{Yaml, YamlLoader};

use super::names::Label;

pub const METADATA_FILE: &str = "submission_metadata.yml";

/// The submitters of each folder. A group has several.
pub fn submitters(text: &str) -> Result<BTreeMap<String, Vec<Label>>> {
    let documents = YamlLoader::load_from_str(text)?;
    let folders = documents.first().and_then(Yaml::as_hash).context("it lists no submissions")?;
    let entry = |(folder, about): (&Yaml, &Yaml)| {
        let folder = scalar(folder)?;
        let people = about[":submitters"].as_vec().into_iter().flatten();
        let label = |person: &Yaml| Label {
            id: scalar(&person[":sid"])
                .or_else(|| scalar(&person[":email"]))
                .unwrap_or_else(|| folder.clone()),
            name: scalar(&person[":name"]).unwrap_or_default(),
            ..Label::default()
        };
        let labels = people.map(label).collect();
        Some((folder, labels))
    };
    Ok(folders.iter().filter_map(entry).collect())
}

fn scalar(value: &Yaml) -> Option<String> {
    match value {
        Yaml::String(text) | Yaml::Real(text) => Some(text.trim().to_owned()),
        Yaml::Integer(number) => Some(number.to_string()),
        _ => None,
    }
    .filter(|text| !text.is_empty())
}
