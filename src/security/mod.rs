//! CURVE and PLAIN, certificates, and the authenticator.
