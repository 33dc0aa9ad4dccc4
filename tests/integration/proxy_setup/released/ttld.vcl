# Logs each object's key for ttld, and lets ttld evict objects. See docs/varnish.md.
# Include this above your own subroutines, so that it runs before them:
#
#     vcl 4.1;
#     include "ttld.vcl";

import std;

sub vcl_recv {
    # Only the listener named ttld purges. No header or method from a client can reach this.
    if (local.socket == "ttld") {
        return (purge);
    }
}

sub vcl_hash {
    # By now your vcl_recv has rewritten the host and the URL, so this is what Varnish hashes.
    # The closing 1 is lost if vsl_reclen cuts the record, and ttld then rejects the line.
    if (local.socket != "ttld" && req.http.host ~ "^[^/\s]+$" && req.url ~ "^/\S*$") {
        std.log("ttld: " + req.http.host + req.url + " 1");
    }
}

# Keeps ttld's purges out of your own vcl_purge and vcl_synth.
sub vcl_purge {
    if (local.socket == "ttld") {
        return (synth(200));
    }
}

sub vcl_synth {
    if (local.socket == "ttld") {
        return (deliver);
    }
}
