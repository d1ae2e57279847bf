//! Adding, removing and finding a session's features.

use glib::{Type, prelude::*, subclass::prelude::*};

use super::Session;
use crate::{
    client::{SessionFeature, feature::Attached},
    gobject::instantiate,
};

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
        match instantiate(type_).and_then(|object| object.dynamic_cast().ok()) {
            Some(feature) => add(session, &feature),
            None => critical!("Cannot make a feature of the abstract type '{type_}'"),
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
