//! A message's fields as JSON.

use serde_json::{Map, Value, json};
use tmc_dissector::tmc;

/// An object such as `{"loop_mode": "A"}`. A list is an array of objects, and padding is left out.
pub fn fields_json(message: &tmc::Message<'_>) -> Value {
    let mut object = Map::new();
    message.visit_fields(|field| {
        if matches!(field.def.coding, tmc::Coding::Padding) {
            return;
        }
        let value = match field.value() {
            tmc::Value::Integer(number) => json!(number),
            tmc::Value::Real(number) => json!(number),
            tmc::Value::Text(text) => json!(text),
        };
        if field.entry.is_none() {
            object.insert(field.def.name.into(), value.clone());
        }
        let list = field.def.list.and_then(|key| object.entry(key).or_insert(json!([])).as_array_mut());
        if let (Some(list), Some(index)) = (list, field.entry) {
            list.resize(index + 1, json!({}));
            list[index][field.def.name] = value;
        }
    });
    object.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fields(message: &str) -> Value {
        fields_json(&tmc::Message::decode(&hex::decode(message).unwrap()).unwrap())
    }

    #[test]
    fn lists_are_arrays_of_objects() {
        assert_eq!(fields("0f8400"), json!({"loop_mode": "A"}));
        assert_eq!(fields("0f800000"), json!({"loop_mode": "A", "lb_setup_length": 0, "lb_setup": []}));
        assert_eq!(
            fields("0f800006040020000803")["lb_setup"],
            json!([
                {"uplink_sdu_size": 1024, "drb_rat": "NR", "drb": 1},
                {"uplink_sdu_size": 8, "drb_rat": "E-UTRA", "drb": 4},
            ])
        );
    }
}
