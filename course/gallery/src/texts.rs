//! Makes doctests of the code in the lab texts, so that what students copy really compiles.

macro_rules! texts {
    ($($module:ident $file:literal,)*) => {$(
        #[doc = include_str!(concat!("../../labs/", $file))]
        mod $module {}
    )*};
}

texts! {
    index "README.md",
    lab_1a "1A.md",
    lab_1b "1B.md",
    lab_2a "2A.md",
    lab_2b "2B.md",
    lab_2c "2C.md",
    lab_2d "2D.md",
    lab_2e "2E.md",
    lab_3a "3A.md",
    lab_3b "3B.md",
    lab_4a "4A.md",
    lab_4b "4B.md",
    designs "designs.md",
    locking "locking.md",
    debugging "debugging.md",
    reading_tests "reading-tests.md",
    labrt "labrt.md",
}
