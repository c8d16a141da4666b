//! The columns that say who a row is about, by the names that people and systems give them.

use super::table::{Header, Row};

/// Columns of ids, the most telling first.
const IDS: &[&str] = &[
    "canvas user id",
    "id",
    "identifier",
    "roster identifier",
    "student id",
    "student number",
    "student no",
    "sid",
    "user id",
    "id number",
    "matriculation number",
    "Matrikelnummer",
    "Matrikelnr",
    "matricule",
    "identifiant",
    "identificador",
    "username",
    "login",
    "login id",
    "netid",
    "uid",
    "uni",
    "user",
    "OrgDefinedId",
    "SIS User ID",
    "SIS Login ID",
    "github username",
];
pub const EMAILS: &[&str] = &[
    "email",
    "email address",
    "mail",
    "E-Mail-Adresse",
    "adresse de courriel",
    "courriel",
    "dirección de correo",
    "correo",
    "indirizzo email",
    "endereço de email",
    "e-mailadres",
];
const FULL_NAMES: &[&str] = &[
    "name",
    "full name",
    "student name",
    "student",
    "Vollständiger Name",
    "nom complet",
    "nombre completo",
    "nome completo",
    "volledige naam",
];
const FIRST_NAMES: &[&str] =
    &["first name", "given name", "Vorname", "prénom", "nombre", "nome", "voornaam"];
const LAST_NAMES: &[&str] = &[
    "last name",
    "family name",
    "surname",
    "Nachname",
    "nom",
    "apellidos",
    "apellido",
    "cognome",
    "achternaam",
];
pub const GROUPS: &[&str] = &[
    "group",
    "group name",
    "team",
    "team name",
    "group code",
    "groups",
    "Gruppe",
    "groupe",
    "grupo",
    "gruppo",
    "groep",
    "grup",
    "grupp",
    "grupa",
    "équipe",
    "equipo",
    "ryhmä",
    "skupina",
    "группа",
    "グループ",
    "小组",
    "그룹",
];
pub const TIMES: &[&str] = &[
    "submitted at",
    "submitted",
    "submission time",
    "submission timestamp",
    "submission date",
    "date submitted",
    "handed in",
    "created at",
];
/// A column that the instructor can add to any roster, to say which submission is whose.
pub const DOWNLOAD_ID: &[&str] = &["download id"];

/// Where a table has its ids and names.
pub struct PersonColumns {
    /// The columns of ids, the most telling first and emails last.
    pub ids: Vec<usize>,
    pub email: Option<usize>,
    full_name: Option<usize>,
    first_name: Option<usize>,
    last_name: Option<usize>,
}

impl PersonColumns {
    pub fn find(header: &Header) -> PersonColumns {
        let mut ids = header.find_all(IDS);
        if ids.is_empty() {
            // Every university has a name of its own for its id, such as "Andrew ID".
            let ends_in_id = |name: &String| {
                let words = crate::text::ascii_words(name);
                words.last().is_some_and(|last| last == "id")
                    && !["group", "team", "course", "download"].contains(&words[0].as_str())
            };
            ids.extend(header.names.iter().position(ends_in_id));
        }
        let email = header.find(EMAILS);
        ids.extend(email);
        PersonColumns {
            ids,
            email,
            full_name: header.find(FULL_NAMES),
            first_name: header.find(FIRST_NAMES),
            last_name: header.find(LAST_NAMES),
        }
    }

    /// The columns of names.
    pub fn names(&self) -> Vec<usize> {
        [self.full_name, self.first_name, self.last_name].into_iter().flatten().collect()
    }

    /// How many columns were recognised.
    pub fn count(&self) -> usize {
        self.ids.len() + self.names().len()
    }

    /// The name in a row, or nothing.
    pub fn name(&self, row: &Row) -> String {
        // Beside a first name, a column called "Name" is the last name.
        let last_name = self.last_name.or(self.full_name);
        if self.first_name.is_none() || (self.full_name.is_some() && self.last_name.is_some()) {
            return row.value(self.full_name.or(last_name));
        }
        format!("{} {}", row.value(self.first_name), row.value(last_name)).trim().into()
    }

    /// The ids in a row.
    pub fn ids(&self, row: &Row) -> Vec<String> {
        let ids = self.ids.iter().map(|&column| row.id(Some(column)));
        ids.filter(|id| !id.is_empty() && id != "-").collect()
    }
}
