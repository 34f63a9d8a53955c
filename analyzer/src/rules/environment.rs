//! The rules on the test environment of TS 38.523-3. A `[pixit]` table turns them on, and `pixit` checks them.

family! {
    environment_rules

    PixitAlgorithm = 58 "pixit-algorithm" Error Ss "TS 38.523-3 9.2"
    "RRC configures another algorithm than [pixit] declares."
    "NR's SecurityModeCommand and each securityConfig, in EN-DC too, must name px_NR_CipheringAlgorithm and px_NR_IntegrityProtAlgorithm."
    "Configure the declared algorithm in the SS, or correct [pixit]."

    PixitNullAlgorithm = 59 "pixit-null-algorithm" Error Ss "TS 38.523-3 9.2"
    "A null algorithm is in use, and [pixit] declares no layer 2 test model."
    "The layer 3 test models cipher and protect both RRC and NAS (5.1.1, 5.2.1). In a run with no NR, which may be a test of TS 36.523, this is a warning."
    "Use a real algorithm, or set layer2_test_model = true in [pixit]."

    PixitBand = 60 "pixit-band" Error Ss "TS 38.523-3 9.2"
    "A cell is on a band that [pixit] does not declare."
    "The band comes from SIB1, from frequencyInfoDL or from the logger. Where only the ARFCN shows, it must lie in a declared band. In EN-DC both cells must be in one declared combination."
    "Put the cell on a declared band, or correct [pixit]."

    TooManyFrequencies = 61 "too-many-frequencies" Error Ss "TS 38.523-3 11"
    "A run uses more frequencies than its band has room for."
    "n51, DC_41A_n41A and, in an inter-RAT run, E-UTRA bands 13, 18, 31, 72 and 73 have one test frequency. In NR/5GC, n12, n34, n41 and n70 have three."
    "Run the test case on a wider band."

    PcellWithoutUplink = 62 "pcell-without-uplink" Error Ss "TS 38.523-3 11.3.1.2"
    "A PCell or PSCell is on a supplementary downlink band."
    "Such a band, as n29, n75 or n76, has no uplink. So a test case that swaps PCell and SCell cannot run on it."
    "Run the test case on a combination whose bands both have an uplink."

    MfbiBands = 63 "mfbi-bands" Error Ss "TS 38.523-3 11.3.3"
    "The bands of an MFBI cell are no listed pair, or the UE supports both."
    "A SIB1 with several bands must have a pair of table 11.3.3-1, which is the declared one where [pixit] has one. The UE must not support both bands."
    "Choose a pair of the table of which the UE supports only the primary band."

    SfnOffset = 64 "sfn-offset" Error Ss "TS 38.523-3 7.1.5.2"
    "The frame numbers of two NR cells are not offset as table 7.1.5.2-1 says."
    "It needs each cell's PCI in [pixit.pci], and a log with the PCI, SFN and time of its records. An offset may be 3 frames out."
    "Give each cell the table's SFN offset, or correct the PCIs in [pixit.pci]."

    CellChangeOrder = 65 "cell-change-order" Error Ss "TS 38.523-3 7.3.5.3.4"
    "An NR handover or PSCell change is out of order."
    "Between the reconfiguration and its Complete the SS sends no data on the DRBs that move, and no further reconfiguration. Its PDCP COUNT goes on in AM, and starts afresh in UM. For a PSCell change the clause is 7.2.6.4."
    "Wait until the UE has completed the change."

    PixitUnchecked = 66 "pixit-unchecked" Inconclusive Capture "TS 38.523-3 9.2"
    "The capture cannot support a check that [pixit] turns on."
    "Algorithms, bands and cell changes need readable RRC, and SFN offsets a logger that records PCI and SFN. Where the capture shows that there was nothing to check, or no parameter asks for the check, this is a note."
    "Capture the radio interface, or take the parameter out of [pixit]."
}
