use super::*;

const K: &str = "5b1f0c7e92d43a68e1b7045cd9a32f86";

fn fault(source: &str) -> Fault {
    let fault = parse(source).unwrap_err();
    assert!(!fault.1.contains(&K[..8]), "{fault:?}");
    fault
}

#[test]
fn a_fault_gives_its_line_and_never_the_key() {
    for (source, line, cause) in [
        (format!("[[subscriber]]\n\nk = \"{}\"", &K[2..]), 3, "k has 30 hex digits; expected 32"),
        (format!("[[subscriber]]\nk = \"{K}x\""), 2, "k is not hex"),
        (format!("[[subscriber]]\nk = \"{K}"), 2, "not TOML"),
        (format!("[[subscriber]]\n{K} = \"k\""), 2, "a [[subscriber]] has k,"),
        (format!("k = \"{K}\""), 1, "expected a line [[subscriber]]"),
        (format!("[[subscriber]]\nopc = \"{K}\""), 1, "has no k"),
        (format!("[[subscriber]]\nK = \"{K}\"\nk = \"{K}\""), 3, "twice"),
        (format!("[[subscriber]]\nk = \"{K}\"\nop = \"{K}\"\nopc = \"{K}\""), 4, "not both"),
        (format!("[[subscriber]]\nk = \"{K}\"\nimsi = \"{K}\""), 3, "an IMSI is"),
        (format!("[[context]]\nknas_enc = \"{K}\""), 1, "without knas_int"),
        (format!("format = 2\n[[subscriber]]\nk = \"{K}\""), 1, "format 1"),
        (format!("# users\nue1,aes,001010123456789,{K},opc,{K}"), 2, "mil or xor"),
        (format!("[[cell]]\narfcn = \"{K}\""), 2, "arfcn is a whole number"),
        ("[[cell]]\narfcn = 1575\npci = 1008".into(), 3, "pci is a whole number from 0 to 1007"),
        ("[[cell]]\narfcn = 1575\n[[cell]]\npci = 1".into(), 3, "has no arfcn"),
        ("# nothing\n".into(), 1, "holds no key"),
    ] {
        let (at, said) = fault(&source);
        assert!(at == line && said.contains(cause), "{source}: line {at}: {said}");
    }
}
