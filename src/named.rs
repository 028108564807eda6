//! Enums that every language spells by name and the C ABI by number.

/// Declares a public enum with `ALL`, `name`, `code`, `from_code`, `FromStr` and `Display`.
macro_rules! named_enum {
    (
        $(#[$meta:meta])*
        $name:ident as $what:literal { $($(#[$doc:meta])* $variant:ident = $code:literal $text:literal,)+ }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name {
            $($(#[$doc])* $variant = $code,)+
        }

        #[allow(dead_code, reason = "a private enum has no number in the C ABI")]
        impl $name {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name, as the documentation spells it.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)+ }
            }

            /// The value that the C ABI numbers `code`.
            pub fn from_code(code: i32) -> $crate::error::Result<Self> {
                match code {
                    $($code => Ok(Self::$variant),)+
                    _ => $crate::error::fail!(
                        Value, "{} is {code}, but must be from 1 to {}", $what, Self::ALL.len()
                    ),
                }
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::error::Error;

            /// Ignores letter case, and takes `_` for `-`.
            fn from_str(text: &str) -> $crate::error::Result<Self> {
                match text.to_ascii_lowercase().replace('_', "-").as_str() {
                    $($text => Ok(Self::$variant),)+
                    _ => $crate::error::fail!(
                        Value, "{} is {text:?}, but must be one of {}", $what, [$($text),+].join(", ")
                    ),
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

pub(crate) use named_enum;
