"""The nslp gRPC server. Its interface is the `nslp-server` command and the contract in proto/."""
