//! Adding, removing and finding a session's features.

use glib::{Type, prelude::*, subclass::prelude::*};

use super::Session;
use crate::client::{SessionFeature, feature::Attached};

pub(super) fn add(session: &Session, feature: &SessionFeature) {
    let attached = Attached::new(feature.clone());
    let added = session.imp().change(|settings| {
        let mut features = settings.features.to_vec();
        if features
            .iter()
            .any(|other| other.feature.type_().is_a(feature.type_()))
        {
            return false;
        }
        features.push(attached.clone());
        features.sort_by_key(|feature| feature.hooks().rank());
        settings.features = features.into();
        true
    });
    if added {
        attached.hooks().attach(session);
    }
}

pub(super) fn add_by_type(session: &Session, type_: Type) {
    if is_feature(type_) {
        if is_abstract(type_) {
            critical!("Cannot make a feature of the abstract type '{type_}'");
        } else if let Ok(feature) = instantiate(type_).dynamic_cast() {
            add(session, &feature);
        }
    } else if !all(session)
        .iter()
        .any(|it| it.hooks().add_sub_feature(type_))
    {
        warning!("No feature manager for feature of type '{type_}'");
    }
}

pub(super) fn remove(session: &Session, feature: &SessionFeature) {
    let removed = session.imp().change(|settings| {
        let (removed, kept): (Vec<_>, Vec<_>) = settings
            .features
            .iter()
            .cloned()
            .partition(|it| it.feature == *feature);
        settings.features = kept.into();
        removed
    });
    removed
        .iter()
        .for_each(|attached| attached.hooks().detach(session));
}

pub(super) fn remove_by_type(session: &Session, type_: Type) {
    if is_feature(type_) {
        while let Some(feature) = find(session, type_) {
            remove(session, &feature);
        }
    } else if !all(session)
        .iter()
        .any(|it| it.hooks().remove_sub_feature(type_))
    {
        warning!("No feature manager for feature of type '{type_}'");
    }
}

pub(super) fn has(session: &Session, type_: Type) -> bool {
    find(session, type_).is_some()
        || all(session)
            .iter()
            .any(|it| it.hooks().has_sub_feature(type_))
}

pub(super) fn find(session: &Session, type_: Type) -> Option<SessionFeature> {
    let features = all(session);
    features
        .iter()
        .map(|it| &it.feature)
        .find(|it| it.type_().is_a(type_))
        .cloned()
}

fn all(session: &Session) -> std::sync::Arc<[Attached]> {
    session.imp().settings().features.clone()
}

fn is_feature(type_: Type) -> bool {
    type_.is_a(SessionFeature::static_type())
}

/// `g_object_new`. gtk-rs's own refuses a class that implements `GInitable`.
#[allow(unsafe_code)]
pub(crate) fn instantiate(type_: Type) -> glib::Object {
    // SAFETY: the type is a class that is not abstract, and GObject allows an instance without `init`.
    unsafe { glib::Object::new_internal(type_, &mut []) }
}

#[allow(unsafe_code)]
fn is_abstract(type_: Type) -> bool {
    use glib::{gobject_ffi::*, translate::IntoGlib};

    // SAFETY: the type is registered.
    type_.is_a(Type::INTERFACE)
        || unsafe { g_type_test_flags(type_.into_glib(), G_TYPE_FLAG_ABSTRACT) } != 0
}
