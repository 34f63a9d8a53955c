#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| tmc_fuzz::amarisoft(data));
