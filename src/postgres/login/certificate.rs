//! Judges a server's certificate as libpq and OpenSSL do.
//!
//! rustls follows the rules of the web, which shut out much that databases use: version 1 certificates, a root that
//! is also the server's certificate, and a host that is named only in the common name. So the chain is checked here,
//! by section 6 of RFC 5280. Signatures and name constraints are left to rustls.

use std::net::IpAddr;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::verify_server_cert_signed_by_trust_anchor;
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, ServerName, SignatureVerificationAlgorithm, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, OtherError, RootCertStore, SignatureScheme};
use sha2::{Digest, Sha256, Sha384, Sha512};
use x509_cert::der::oid::AssociatedOid;
use x509_cert::der::oid::db::{rfc5280, rfc5912};
use x509_cert::der::{self, AnyRef, Decode, Encode, Reader, SliceReader};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{
    BasicConstraints, CertificatePolicies, ExtendedKeyUsage, KeyUsage, NameConstraints, SubjectAltName,
};
use x509_cert::{AlgorithmIdentifier, TbsCertificate, Version};

/// How many of the certificates that a server sends after its own are looked at.
const MOST_INTERMEDIATES: usize = 10;

#[derive(Debug)]
pub(super) struct Verifier {
    /// Without any, the server need only hold the key of its certificate.
    pub roots: Option<Vec<CertificateDer<'static>>>,
    /// The name that the certificate must have, if any.
    pub host: Option<String>,
    pub algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        sent: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(roots) = &self.roots else { return Ok(ServerCertVerified::assertion()) };
        let leaf = Certificate::read(leaf)?;
        let trusted: Vec<_> = roots.iter().flat_map(Certificate::read).collect();
        let sent: Vec<_> = sent.iter().take(MOST_INTERMEDIATES).flat_map(Certificate::read).collect();
        let chain = self.chain(&leaf, &trusted, &sent, now)?;
        for (depth, certificate) in chain.iter().enumerate() {
            certificate.check(depth, chain.len(), now)?;
        }
        let constrained =
            chain[1..].iter().any(|issuer| issuer.extensions().any(|it| it.extn_id == NameConstraints::OID));
        if constrained && self.check_name_constraints(&chain, now).is_err() {
            return Err(leaf.distrusted("is not shown to keep the name constraints of its issuers"));
        }
        if let Some(host) = &self.host {
            // rustls does not hold a common name to the constraints.
            let common_name = if constrained { None } else { leaf.common_name() };
            if !is_for(host, &leaf.extension::<SubjectAltName>()?.unwrap_or_default().0, common_name) {
                return Err(leaf.distrusted(&format!("is not for the host `{host}`")));
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let certificate = Certificate::read(certificate)?;
        let schemes = self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
        let mut algorithms = schemes.flat_map(|(_, algorithms)| *algorithms);
        if algorithms.any(|algorithm| certificate.signed(*algorithm, message, signed.signature())) {
            return Ok(HandshakeSignatureValid::assertion());
        }
        Err(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = Certificate::read(certificate)?.fields().subject_public_key_info().to_der().map_err(unreadable)?;
        verify_tls13_signature_with_raw_key(message, &key.into(), signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

impl Verifier {
    /// The leaf, its issuer, and so on up to a trusted certificate that is its own issuer.
    fn chain<'a>(
        &self,
        leaf: &'a Certificate<'a>,
        trusted: &'a [Certificate<'a>],
        sent: &'a [Certificate<'a>],
        now: UnixTime,
    ) -> Result<Vec<&'a Certificate<'a>>, Error> {
        let (mut chain, mut last) = (vec![leaf], leaf);
        while !(last.is_self_issued() && trusted.contains(last)) {
            let issuers = trusted.iter().chain(sent).filter(|it| !chain.contains(it) && self.issued(it, last));
            // A root that was renewed may still be in the file.
            let issuer = issuers.min_by_key(|issuer| !issuer.is_current(now));
            last = issuer.ok_or_else(|| leaf.distrusted("is not signed by a trusted root"))?;
            chain.push(last);
        }
        Ok(chain)
    }

    fn issued(&self, issuer: &Certificate, subject: &Certificate) -> bool {
        issuer.fields().subject() == subject.fields().issuer()
            && self.algorithms.all.iter().any(|algorithm| {
                is_algorithm(subject.fields().signature(), &algorithm.signature_alg_id())
                    && issuer.signed(*algorithm, subject.signed_part, subject.parsed.signature().raw_bytes())
            })
    }

    fn check_name_constraints(&self, chain: &[&Certificate], now: UnixTime) -> Result<(), Error> {
        let [leaf, between @ .., root] = chain else { return Ok(()) };
        let mut roots = RootCertStore::empty();
        roots.add(root.der.clone())?;
        let between: Vec<_> = between.iter().map(|certificate| certificate.der.clone()).collect();
        let leaf = ParsedCertificate::try_from(leaf.der)?;
        verify_server_cert_signed_by_trust_anchor(&leaf, &roots, &between, now, self.algorithms.all)
    }
}

#[derive(PartialEq)]
struct Certificate<'a> {
    der: &'a CertificateDer<'a>,
    signed_part: &'a [u8],
    parsed: x509_cert::Certificate,
}

impl<'a> Certificate<'a> {
    fn read(der: &'a CertificateDer<'a>) -> Result<Self, Error> {
        let signed_part = AnyRef::from_der(der).and_then(|whole| SliceReader::new(whole.value())?.tlv_bytes());
        let parsed = x509_cert::Certificate::from_der(der).map_err(unreadable)?;
        Ok(Self { der, signed_part: signed_part.map_err(unreadable)?, parsed })
    }

    /// Whether it may stand at `depth` in a server's chain of that `length`, where the leaf is at 0.
    fn check(&self, depth: usize, length: usize, now: UnixTime) -> Result<(), Error> {
        let understood = [
            BasicConstraints::OID,
            KeyUsage::OID,
            ExtendedKeyUsage::OID,
            SubjectAltName::OID,
            NameConstraints::OID,
            CertificatePolicies::OID,
        ];
        let usage = self.extension::<KeyUsage>()?;
        let purposes = self.extension::<ExtendedKeyUsage>()?;
        let may_issue = match self.extension::<BasicConstraints>()? {
            Some(limits) => limits.ca && limits.path_len_constraint.is_none_or(|most| depth <= usize::from(most) + 1),
            // OpenSSL asks less of a root.
            None => depth + 1 == length && (self.fields().version() == Version::V1 || usage.is_some()),
        };
        let complaint = if !self.is_current(now) {
            "has expired, or is not yet valid"
        } else if self.extensions().any(|extension| extension.critical && !understood.contains(&extension.extn_id)) {
            "has a critical extension that is not supported"
        } else if depth > 0 && !(may_issue && usage.is_none_or(|usage| usage.key_cert_sign())) {
            "may not sign others"
        } else if purposes.is_some_and(|purposes| !purposes.0.contains(&rfc5280::ID_KP_SERVER_AUTH))
            || depth == 0
                && usage.is_some_and(|it| !(it.digital_signature() || it.key_encipherment() || it.key_agreement()))
        {
            "is not meant for a server"
        } else {
            return Ok(());
        };
        Err(self.distrusted(complaint))
    }

    fn signed(&self, algorithm: &dyn SignatureVerificationAlgorithm, message: &[u8], signature: &[u8]) -> bool {
        let key = self.fields().subject_public_key_info();
        is_algorithm(&key.algorithm, &algorithm.public_key_alg_id())
            && algorithm.verify_signature(key.subject_public_key.raw_bytes(), message, signature).is_ok()
    }

    fn is_self_issued(&self) -> bool {
        self.fields().subject() == self.fields().issuer()
    }

    fn is_current(&self, now: UnixTime) -> bool {
        let validity = self.fields().validity();
        let [start, end] = [validity.not_before, validity.not_after].map(|time| time.to_unix_duration().as_secs());
        (start..end).contains(&now.as_secs())
    }

    fn common_name(&self) -> Option<String> {
        self.fields().subject().common_name().ok()?.map(String::from)
    }

    fn extension<'b, T: Decode<'b, Error = der::Error> + AssociatedOid>(&'b self) -> Result<Option<T>, Error> {
        Ok(self.fields().get_extension().map_err(unreadable)?.map(|(_critical, extension)| extension))
    }

    fn extensions(&self) -> impl Iterator<Item = &x509_cert::ext::Extension> {
        self.fields().extensions().into_iter().flatten()
    }

    fn fields(&self) -> &TbsCertificate {
        self.parsed.tbs_certificate()
    }

    fn distrusted(&self, complaint: &str) -> Error {
        let reason = std::io::Error::other(format!("the certificate of `{}` {complaint}", self.fields().subject()));
        CertificateError::Other(OtherError(Arc::new(reason))).into()
    }
}

/// The common name counts only if no alternative name is of the host's kind: an address, or a name.
fn is_for(host: &str, alternatives: &[GeneralName], common_name: Option<String>) -> bool {
    let address = host.parse().ok().map(|address| match address {
        IpAddr::V4(address) => address.octets().to_vec(),
        IpAddr::V6(address) => address.octets().to_vec(),
    });
    let is_of_its_kind = |name: &GeneralName| match name {
        GeneralName::DnsName(_) => address.is_none(),
        GeneralName::IpAddress(_) => address.is_some(),
        _ => false,
    };
    let fits = |name: &GeneralName| match name {
        GeneralName::DnsName(pattern) => matches(pattern.as_str(), host),
        GeneralName::IpAddress(octets) => Some(octets.as_bytes()) == address.as_deref(),
        _ => false,
    };
    alternatives.iter().any(fits)
        || !alternatives.iter().any(is_of_its_kind) && common_name.is_some_and(|pattern| matches(&pattern, host))
}

/// `*.example.org` stands for `db.example.org`, but not for `example.org` or `a.db.example.org`.
fn matches(pattern: &str, host: &str) -> bool {
    match (pattern.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((label, rest))) => {
            !label.is_empty() && !rest.is_empty() && domain.eq_ignore_ascii_case(rest)
        }
        _ => pattern.eq_ignore_ascii_case(host),
    }
}

/// rustls names an algorithm by the content of its identifier.
fn is_algorithm(identifier: &AlgorithmIdentifier, content: &[u8]) -> bool {
    identifier.to_der().is_ok_and(|der| AnyRef::from_der(&der).is_ok_and(|any| any.value() == content))
}

fn unreadable(_: der::Error) -> Error {
    CertificateError::BadEncoding.into()
}

/// What SCRAM is bound to: `tls-server-end-point` of RFC 5929, which only some signature algorithms define.
pub(super) fn end_point_hash(der: &CertificateDer) -> Option<Vec<u8>> {
    match Certificate::read(der).ok()?.parsed.signature_algorithm().oid {
        rfc5912::MD_5_WITH_RSA_ENCRYPTION
        | rfc5912::SHA_1_WITH_RSA_ENCRYPTION
        | rfc5912::SHA_256_WITH_RSA_ENCRYPTION
        | rfc5912::ECDSA_WITH_SHA_256 => Some(Sha256::digest(der).to_vec()),
        rfc5912::SHA_384_WITH_RSA_ENCRYPTION | rfc5912::ECDSA_WITH_SHA_384 => Some(Sha384::digest(der).to_vec()),
        rfc5912::SHA_512_WITH_RSA_ENCRYPTION | rfc5912::ECDSA_WITH_SHA_512 => Some(Sha512::digest(der).to_vec()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use rustls::sign::{CertifiedKey, SingleCertAndKey};
    use rustls::{ClientConfig, ServerConfig};
    use tokio_rustls::{TlsAcceptor, TlsConnector};

    use super::*;

    #[tokio::test]
    async fn a_server_must_hold_the_key_of_its_certificate() {
        let [genuine, other] = [(); 2].map(|()| rcgen::generate_simple_self_signed(["db".to_owned()]).unwrap());
        #[expect(deprecated, reason = "ring is what logins use")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        for version in rustls::ALL_VERSIONS {
            for (key, expected) in [(&genuine.signing_key, true), (&other.signing_key, false)] {
                let server =
                    ServerConfig::builder_with_provider(provider.clone()).with_protocol_versions(&[version]).unwrap();
                let key = provider.key_provider.load_private_key(key.serialize_der().try_into().unwrap()).unwrap();
                let chain = vec![genuine.cert.der().clone()];
                let identity = SingleCertAndKey::from(CertifiedKey::new(chain.clone(), key));
                let server = server.with_no_client_auth().with_cert_resolver(Arc::new(identity));
                let algorithms = provider.signature_verification_algorithms;
                let verifier = Arc::new(Verifier { roots: Some(chain), host: None, algorithms });
                let client =
                    ClientConfig::builder_with_provider(provider.clone()).with_safe_default_protocol_versions();
                let client = client.unwrap().dangerous().with_custom_certificate_verifier(verifier);

                let (near, far) = tokio::io::duplex(1 << 16);
                let connect =
                    TlsConnector::from(Arc::new(client.with_no_client_auth())).connect("db".try_into().unwrap(), near);
                let (connected, _) = tokio::join!(connect, TlsAcceptor::from(Arc::new(server)).accept(far));
                assert_eq!(connected.is_ok(), expected, "{version:?}");
            }
        }
    }

    #[test]
    fn a_wildcard_stands_for_one_label() {
        assert!(matches("*.Example.org", "db.example.org"));
        for host in ["example.org", "a.db.example.org", ".example.org", "db.example.org.uk"] {
            assert!(!matches("*.example.org", host), "{host}");
        }
    }
}
