# An operational chain for MWRI. To run it once, on some files:
#
#   export SATPY_CONFIG_PATH="$(python -c 'import satpy_fy3; print(*satpy_fy3.__path__)')/etc"
#   satpy_cli -p trollflow2_product_list.yaml -m '{"start_time": "2016-09-15T12:45:00"}' FILES
#
# The variable lets Satpy find the areas. For another product, change `reader` and `products`.
product_list:
  reader: fy3_mwri_crm_l2
  reader_kwargs: {on_bad_file: skip}
  output_dir: output/chain
  fname_pattern: "{start_time:%Y%m%d_%H%M}_{areaname}_{productname}.{format}"
  # Make the composites on the swath, where the flags are still bits and the limb adjustment sees every sample.
  delay_composites: false
  resampler: nearest
  use_tmp_file: true
  formats:
    - {format: tif, writer: geotiff}
    - {format: png, writer: simple_image}

  areas:
    northwest_pacific:
      areaname: northwest_pacific
      products:
        color89: {productname: color89}
        pct89: {productname: pct89}
        # The CF writer takes a tuple of products.
        ? !!python/tuple [btemp_36.5v, btemp_36.5h]
        : productname: btemp_36
          formats: [{format: nc, writer: cf}]
    nsidc_north_25km:
      areaname: arctic
      products:
        sea_ice_concentration: {productname: sea_ice}

workers:
  - fun: !!python/name:trollflow2.plugins.create_scene
  - fun: !!python/name:trollflow2.plugins.load_composites
  - fun: !!python/name:trollflow2.plugins.resample
  - fun: !!python/name:trollflow2.plugins.save_datasets
