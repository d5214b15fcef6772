//! Enums whose variants have the names that the command line uses.

/// Declares a public enum with `ALL`, `name`, `Display` and `FromStr`. `$what` names it in the error for a bad name.
/// The variants after `besides` have names too, but are not in `ALL`.
macro_rules! named_enum {
    (
        $(#[$meta:meta])* $name:ident, $what:literal { $($(#[$variant_meta:meta])* $variant:ident = $text:literal,)* }
        $(besides { $($(#[$extra_meta:meta])* $extra:ident = $extra_text:literal,)* })?
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_meta])* $variant,)*
            $($($(#[$extra_meta])* $extra,)*)?
        }

        impl $name {
            /// Every value. Later releases may add more.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name on the command line, which `parse` also takes.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                    $($(Self::$extra => $extra_text,)*)?
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                [$($(Self::$extra,)*)? $(Self::$variant),*].into_iter().find(|value| value.name() == name).ok_or_else(|| {
                    let known = [$($($extra_text,)*)? $($text),*].join(", ");
                    $crate::Error::Options(format!("{name:?} is not {}; choose from {known}", $what))
                })
            }
        }
    };
}

pub(crate) use named_enum;
