/** The part of the module of OpenDaylight's tutorials that the gateway acts on. */
export const TOASTER = `module toaster { namespace "http://netconfcentral.org/ns/toaster"; prefix toast;
  container toaster { presence "on";
    leaf toasterStatus { type enumeration { enum up; enum down; } config false; mandatory true; }
    leaf darknessFactor { type uint32; default 1000; } }
  rpc make-toast { input { leaf toasterDoneness { type uint32 { range "1..10"; } default 5; } } }
  rpc cancel-toast; }`;
